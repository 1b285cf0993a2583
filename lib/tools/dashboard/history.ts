import { shortened } from '../../model/errors.ts';
import { END_OF_TIME, SECOND, START_OF_TIME } from '../../model/time.ts';
import type { Plan } from '../../pipeline/plan.ts';
import { watermarkOf } from '../../runners/streaming/fire/watermarks.ts';
import { allPartitions, type Snapshot } from '../../runners/streaming/state/snapshot.ts';
import { describePosition, type SetAside } from '../../runtime/set-aside.ts';
import type { Past, SeenEvent, SeenFiring, SeenResult, SeenSetAside, Trace } from './picture.ts';

const MAX_TICKS = 900;
const MAX_EVENTS = 3000;
const MAX_FIRINGS = 3000;
const MAX_RESULTS = 20;
/** Of each kind, so that a flood of one does not hide the other. */
const MAX_SET_ASIDE = 100;
const MAX_SHARD_TRACES = 16;
const RATE_SPAN_MS = 30 * SECOND;

/** A live page keeps the newest of what it has seen. A replay keeps an even spread of all of it. */
type Keeping = 'newest' | 'spread';

class Bounded<T> {
  items: T[] = [];
  readonly #most: number;
  readonly #keeping: Keeping;
  #stride = 1;
  #offered = 0;

  constructor(most: number, keeping: Keeping) {
    this.#most = most;
    this.#keeping = keeping;
  }

  add(item: T): void {
    if (this.#offered++ % this.#stride === 0) this.items.push(item);
    if (this.items.length <= this.#most) return;
    if (this.#keeping === 'newest') {
      this.items.shift();
    } else {
      this.items = this.items.filter((_, index) => index % 2 === 0);
      this.#stride *= 2;
    }
  }
}

interface Tick {
  readonly at: number;
  readonly shards: ReadonlyMap<string, number | null>;
  readonly stages: ReadonlyMap<string, number | null>;
  readonly totals: ReadonlyMap<string, number>;
}

const drawable = (time: number): number | null => (time > START_OF_TIME && time < END_OF_TIME ? time : null);

/** What has been seen of a pipeline over time, in bounded memory. The heads themselves hold only the last moments. */
export class History {
  plan: Plan;
  readonly #keeping: Keeping;
  readonly #ticks: Bounded<Tick>;
  readonly #events: Bounded<SeenEvent>;
  readonly #firings = new Bounded<SeenFiring>(MAX_FIRINGS, 'newest');
  readonly #results = new Bounded<SeenResult>(MAX_RESULTS, 'newest');
  readonly #setAside: Record<SetAside['kind'], Bounded<SeenSetAside>>;
  /** By shard: how many of its sampled events have been taken. */
  readonly #sampled = new Map<string, number>();
  /** By stage id. */
  readonly #made = new Map<string, number>();
  #last: Tick | undefined;

  constructor(plan: Plan, keeping: Keeping) {
    this.plan = plan;
    this.#keeping = keeping;
    this.#ticks = new Bounded(MAX_TICKS, keeping);
    this.#events = new Bounded(MAX_EVENTS, keeping);
    this.#setAside = { rejected: new Bounded(MAX_SET_ASIDE, keeping), late: new Bounded(MAX_SET_ASIDE, keeping) };
  }

  seeHeads(snapshot: Snapshot, now: number): void {
    const plan = this.plan;
    const shards = new Map<string, number | null>();
    const totals = new Map(this.#made);
    for (const input of plan.inputs) {
      totals.set(input.id, 0);
      for (const [owner, { shard, watermark, drained, counters, notes }] of snapshot.shards(input)) {
        if (!drained) shards.set(plan.inputs.length > 1 ? `${input.name} ${shard}` : shard, drawable(watermark));
        totals.set(input.id, (totals.get(input.id) ?? 0) + counters.read);
        if (!notes) continue;
        const fresh = notes.sampled - (this.#sampled.get(owner) ?? 0);
        this.#sampled.set(owner, notes.sampled);
        // A script's records are stamped with the real time, which its clock has not reached.
        for (const [arrival, ageMs] of fresh > 0 ? notes.sample.slice(-fresh) : [])
          this.#events.add({ input: input.id, arrival: Math.min(arrival, now), time: arrival - ageMs });
      }
    }
    for (const [, { notes }] of snapshot.partitions(plan))
      for (const [id, [elements]] of Object.entries(notes?.given ?? {}))
        totals.set(id, (totals.get(id) ?? 0) + elements);
    for (const output of plan.outputs) {
      const delivered = allPartitions(plan).map((partition) => snapshot.delivery(output, partition).delivered);
      totals.set(
        `output/${output}`,
        delivered.reduce((sum, count) => sum + count, 0),
      );
    }
    const stages = new Map(
      plan.stages.map((stage) => [stage.id, drawable(watermarkOf(plan, snapshot, stage, new Map()))]),
    );
    this.#last = { at: now, shards, stages, totals };
    this.#ticks.add(this.#last);
  }

  seeFiring(firing: SeenFiring): void {
    this.#made.set(firing.stage, (this.#made.get(firing.stage) ?? 0) + firing.elements);
    this.#firings.add(firing);
  }

  seeResult(result: SeenResult): void {
    this.#results.add(result);
  }

  seeSetAside({ kind, input, position, reason, payload, encoding, arrival, time }: SetAside): void {
    this.#setAside[kind].add({
      kind,
      input: input === undefined ? undefined : `input/${input}`,
      place: shortened(describePosition(position), 300),
      reason: shortened(reason, 600),
      payload: `${encoding ? `${encoding}: ` : ''}${shortened(payload, 300)}`,
      arrival: arrival === undefined ? undefined : Math.min(arrival, this.#last?.at ?? arrival),
      time,
    });
  }

  past(): Past {
    const last = this.#last;
    const ticks = last ? [...this.#ticks.items.filter((tick) => tick !== last), last] : [];
    const traces = (names: Iterable<string>, of: 'shards' | 'stages'): Trace[] =>
      [...names].map((name) => ({ name, watermarks: ticks.map((tick) => tick[of].get(name) ?? null) }));
    const slowest = [...(last?.shards ?? [])].sort((a, b) => (a[1] ?? 0) - (b[1] ?? 0)).slice(0, MAX_SHARD_TRACES);
    const { rejected, late } = this.#setAside;
    return {
      rates: this.#rates(ticks),
      clock: ticks.map((tick) => tick.at),
      shardTraces: traces(slowest.map(([name]) => name).sort(), 'shards'),
      stageTraces: traces(last?.stages.keys() ?? [], 'stages'),
      events: this.#events.items,
      firings: this.#firings.items,
      results: this.#results.items.toReversed(),
      setAside: [...rejected.items, ...late.items].sort((a, b) => (a.arrival ?? 0) - (b.arrival ?? 0)).reverse(),
    };
  }

  #rates(ticks: readonly Tick[]): Past['rates'] {
    const last = ticks.at(-1);
    const from = this.#keeping === 'spread' ? -Infinity : (last?.at ?? 0) - RATE_SPAN_MS;
    const first = ticks.findLast((tick) => tick.at <= from) ?? ticks[0];
    if (!first || !last || last.at <= first.at) return {};
    const rateOf = (id: string, total: number): number =>
      (Math.max(0, total - (first.totals.get(id) ?? 0)) * SECOND) / (last.at - first.at);
    return Object.fromEntries([...last.totals].map(([id, total]) => [id, rateOf(id, total)]));
  }
}
