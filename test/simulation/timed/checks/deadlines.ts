import { ServiceError } from '../aws/faults.ts';
import { STALE_BY_MS } from '../generate/traffic.ts';

const DELIVERY_MS = 60_000;
const LONG_COMMIT_MS = 1000;
/** For a record to be read once faults have stopped, beyond the time that callbacks take. */
const READING_MS = 240_000;

/** Follows the recovery from faults, and says by when a result must fire and be delivered. */
export class Deadlines {
  /** When the faults were over and every record from before then had been read. */
  recoveredAt = Infinity;
  #sim;
  /** What the pipeline's own callbacks have taken since then, in the long commits that work off a backlog. */
  #callbacksMs = 0;

  constructor(sim) {
    this.#sim = sim;
  }

  get caughtUpAt() {
    return this.recoveredAt + this.#callbacksMs;
  }

  /** For a partition's commit that succeeded. Lost and repeated attempts earn no time. */
  seeCallbackTime(ms) {
    if (ms >= LONG_COMMIT_MS && this.recoveredAt < Infinity) this.#callbacksMs += ms;
  }

  /** Passes errors of the world's making, and those that ask for a retry. An undisturbed run has few reasons for one. */
  seeError(instance, error) {
    const isExpected = error instanceof ServiceError || error.name === 'RetryableError';
    const hasReason = /the lookup failed|DescribeStreamSummary|waiting for the stream to list it/.test(error.message);
    if (isExpected && (hasReason || !instance.isUndisturbed)) return;
    throw new Error(`error: the ${instance.name} function failed: ${error.message}`, { cause: error });
  }

  /** When the oldest record that Lambda has yet to see through arrived. */
  oldestUnreadAt() {
    const shards = [...this.#sim.streams.values()].flatMap((stream) => stream.shards);
    return Math.min(...shards.map(({ records, acknowledged }) => records[acknowledged]?.arrival ?? Infinity));
  }

  /** Time is about to jump, with the trigger function off. */
  stop() {
    this.recoveredAt = Infinity;
  }

  checkReading() {
    const { loop, faults, world, streams } = this.#sim;
    const oldest = this.oldestUnreadAt();
    if (faults.areOver && oldest >= faults.endAt) this.recoveredAt = Math.min(this.recoveredAt, loop.now);
    const records = [...streams.values()].reduce((sum, stream) => sum + stream.records.size, 0);
    const lateByMs = loop.now - Math.max(oldest, faults.endAt) - READING_MS - records * world.callbackMs;
    if (lateByMs > 0) this.fail(`a record that arrived at ${this.show(oldest)} is still unread`, lateByMs);
  }

  /** Once a backfill has ended, its event time goes on from where it was. */
  onTheClock(time) {
    return time < this.#sim.world.startAt - STALE_BY_MS + 86_400_000 ? time + STALE_BY_MS : time;
  }

  firingDueAt({ heldMs, waits, stagesMs }, { endsAt, knownAt }, caughtUpAt = this.caughtUpAt) {
    const closesAt = endsAt + heldMs;
    let dueAt = knownAt;
    for (const { busyMs, idleMs, silentMs } of waits) {
      // A child shard is first seen when its parents have been read, and its silence is measured from then.
      const from = Math.max(closesAt + busyMs, caughtUpAt);
      dueAt = Math.max(dueAt, from + (this.#sim.trafficEndedAt < from ? silentMs : idleMs));
    }
    return dueAt + stagesMs;
  }

  deliveryDueAt(stage, firedAt) {
    const sink = this.#sim.sinks.get(stage.name);
    // A write to a sink that hung is given up after 30 s.
    const from = Math.max(firedAt, this.caughtUpAt, sink.healthyFrom + 30_000);
    const dueAt = from + DELIVERY_MS;
    return dueAt < this.#sim.loop.now ? dueAt + sink.ownTimeSince(from) : dueAt;
  }

  show(time) {
    return `${(time - this.#sim.world.startAt) / 1000} s`;
  }

  fail(what, lateByMs) {
    const when = `It is ${this.show(this.#sim.loop.now)}, and the backlog was read at ${this.show(this.recoveredAt)}`;
    throw new Error(`progress: ${what} ${lateByMs / 1000} s past its bound. ${when}.`);
  }
}
