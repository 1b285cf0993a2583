import { MINUTE, START_OF_TIME } from '../../../model/time.ts';
import { GLOBAL_WINDOW } from '../../../model/windows/window.ts';
import type { Observer, Outcome } from '../../../runtime/event-bundle.ts';
import { type ElementStage, type Input, stagesAfter } from '../../../runtime/graph.ts';
import type { ShardHead } from '../state/heads.ts';

const BACKFILL_AGE_MS = 10 * MINUTE;

/** Whether a stream is replaying the past, going by the age of its newest event on arrival. */
export const isBackfill = (input: Input, ageMs: number): boolean => ageMs > BACKFILL_AGE_MS + input.maxDelayMs;

/** What a batch says of whether its shard is in use. Records that count for nothing leave it as quiet as it was. */
export class Activity implements Observer {
  /** The latest arrival of an event that counts. */
  activeAt = -Infinity;
  /** The latest arrival of a rejected record. */
  rejectedAt = -Infinity;
  #newest: ShardHead['newest'];
  readonly #input: Input;
  readonly #newestBefore: number;
  /** Of the stages that the input's events go to, those that an event can be late for. */
  readonly #stages: readonly ElementStage[];

  constructor(input: Input, head: ShardHead) {
    this.#input = input;
    this.#newestBefore = head.newest?.time ?? -Infinity;
    this.#stages = stagesAfter(input.first).filter(({ traits }) => Number.isFinite(traits.keepsStateMs));
  }

  see(outcome: Outcome, eventTime: number | undefined, arrival: number, watermark: number): void {
    if (outcome === 'rejected') this.rejectedAt = Math.max(this.rejectedAt, arrival);
    if (outcome === 'rejected' || eventTime === undefined) return;
    const isUseless = outcome === 'late' || (eventTime < watermark && this.#isStale(outcome, eventTime, watermark));
    if (isUseless && !this.#isCatchingUp(eventTime, arrival)) return;
    const time = Math.min(eventTime, arrival);
    if (time > (this.#newest?.time ?? -Infinity)) this.#newest = { time, arrival };
    if (arrival > this.activeAt) this.activeAt = arrival;
  }

  /** Treats every event seen so far as having arrived at `arrival`. */
  dateAt(arrival: number): void {
    if (this.activeAt > -Infinity) this.activeAt = arrival;
    if (this.rejectedAt > -Infinity) this.rejectedAt = arrival;
    this.#newest &&= { time: this.#newest.time, arrival };
  }

  /** The head's fields after the batch. Silence is timed on the functions' clock, which arrivals may be ahead of. */
  after(head: ShardHead, now: number): Pick<ShardHead, 'activeAt' | 'heardAt' | 'newest'> {
    return {
      activeAt: Math.max(head.activeAt, Math.min(this.activeAt, now)),
      heardAt: Math.max(heardAt(head), Math.min(Math.max(this.activeAt, this.rejectedAt), now)),
      newest: (this.#newest?.time ?? -Infinity) > (head.newest?.time ?? -Infinity) ? this.#newest : head.newest,
    };
  }

  /**
   * A shard's newest event yet is late only because silence raised the shard. Were that silence too, a shard that
   * lags would be raised for ever, and never count again. A clock that is far behind is not waited for.
   */
  #isCatchingUp(time: number, arrival: number): boolean {
    const ageMs = arrival - time;
    const isNewest = time > Math.max(this.#newestBefore, this.#newest?.time ?? -Infinity);
    return isNewest && ageMs <= this.#input.maxBehindMs && !isBackfill(this.#input, ageMs);
  }

  /** An event that met no stage, or has yet to, is judged by whether it would have been late for one. */
  #isStale(outcome: Outcome, time: number, watermark: number): boolean {
    const missed = this.#stages.filter((stage) => {
      const window = stage.windowing?.assign(time)[0] ?? GLOBAL_WINDOW;
      return watermark >= stage.expiryOf({ time, window });
    });
    return missed.length > 0 && (outcome !== 'aggregated' || missed.length === this.#stages.length);
  }
}

export function heardAt(head: ShardHead): number {
  return head.heardAt ?? head.lastArrival ?? START_OF_TIME;
}
