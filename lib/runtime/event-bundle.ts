import { messageOf } from '../model/errors.ts';
import { entry } from '../model/maps.ts';
import { Original } from '../model/original.ts';
import { ONLY_PANE } from '../model/windows/pane.ts';
import { GLOBAL_WINDOW } from '../model/windows/window.ts';
import { BundleOutput } from './bundle-output.ts';
import { CombineFailure } from './combine-failure.ts';
import { type DropReason, dropReasonOf } from './drop-reason.ts';
import { type Collector, type Input, looksUp, type Message, type Stage } from './graph.ts';
import type { Lookups } from './lookups.ts';
import type { Admission, RawEvent } from './raw-event.ts';
import { payloadFields } from './set-aside.ts';
import type { SizeEstimator } from './size-estimator.ts';
import { Slicing } from './slicing.ts';
import { type Arrivals, runSteps } from './steps.ts';
import { isOk, type Origin, throwIfRetryable, type WindowedValue } from './windowed-value.ts';

export interface EventOrigin extends Origin {
  readonly event: RawEvent;
  readonly input: Input;
  readonly time: number | undefined;
  readonly givenTime?: unknown;
  /** Set if it was turned away. */
  readonly dropReason?: DropReason;
}

/** `unchecked`: it goes on whole to its input's record stage. */
export type Outcome = 'aggregated' | 'filtered' | 'rejected' | 'late' | 'unchecked';

/** Told once of each event's outcome. `watermark` is the shard's, just before the event. */
export interface Observer {
  see(outcome: Outcome, time: number | undefined, arrival: number, watermark: number): void;
}

/** Events per call of the steps. So few that their working objects are garbage before the young heap is collected. */
const FAST_PATH_SLICE = 200;
/** What one call of a `mapBatch` gets at most. */
const SAFE_PATH_SLICE = 1000;

/**
 * Has `work` take events through a bundle. The fast path combines them as they come and keeps none. If a combiner
 * fails, `work` runs again on the safe path, which keeps them all and so can leave out the one at fault.
 */
export async function withBundle<T>(
  input: Input,
  work: (bundle: EventBundle) => Promise<T>,
  { canRepeat = true, lookups }: { canRepeat?: boolean; lookups?: Lookups } = {},
): Promise<T> {
  try {
    // Skip the fast path with mapBatch: a retry would repeat its remote calls.
    if (canRepeat && !looksUp(input.first))
      return await work(new EventBundle(input, new BundleOutput(), new Slicing()));
  } catch (error) {
    if (!(error instanceof CombineFailure)) throw error;
  }
  return work(new EventBundle(input, new BundleOutput(lookups)));
}

/** An input's events on their way through the per-element steps. */
export class EventBundle {
  observer: Observer | undefined;
  /** Given what reaches the stages and outputs, which may be far more than the events. */
  sizes: SizeEstimator | undefined;
  readonly #input: Input;
  readonly #result: BundleOutput;
  /** Set on the fast path. */
  readonly #slicing: Slicing | undefined;
  readonly #collectors = new Map<Stage, Collector>();
  /** For the input's record stage. */
  readonly #messages: Message[] = [];
  readonly #origins: EventOrigin[] = [];
  #arrivals: Arrivals = new Map();
  #waiting: WindowedValue[] = [];

  constructor(input: Input, result: BundleOutput, slicing?: Slicing) {
    this.#input = input;
    this.#result = result;
    this.#slicing = slicing;
  }

  /** Whether it is time to call `runSteps`. */
  get isSliceFull(): boolean {
    return this.#waiting.length >= (this.#slicing ? FAST_PATH_SLICE : SAFE_PATH_SLICE);
  }

  /** Takes an event fresh from its source. `watermark` is the shard's, just before the event. */
  receive(event: RawEvent, admission: Admission, watermark: number): void {
    this.#result.counters.read++;
    const { recordStage } = this.#input;
    if (!recordStage || !('time' in admission)) return void this.add(event, admission, watermark);
    try {
      this.#messages.push(recordStage.messageFor(event, admission.value, admission.time, watermark));
    } catch (error) {
      throwIfRetryable(error);
      return void this.add(event, { error: `${recordStage.kind}: ${messageOf(error)}` }, watermark);
    }
    this.#result.newest = Math.max(this.#result.newest, admission.time);
    this.observer?.see('unchecked', admission.time, event.arrival, watermark);
  }

  /** Takes an event that is set aside before any step sees it. */
  turnAway(event: RawEvent, time: number, watermark: number, dropReason: DropReason): void {
    this.#result.counters.read++;
    this.#origins.push({
      watermark,
      failure: undefined,
      reached: false,
      missed: undefined,
      event,
      input: this.#input,
      time,
      dropReason,
    });
  }

  /** Takes an event straight to the steps. With `isTrial`, the steps leave it fit to be added again. */
  add(event: RawEvent, admission: Admission, watermark: number, isTrial = false): EventOrigin {
    const failure = 'error' in admission ? admission.error : undefined;
    const time = 'time' in admission ? admission.time : undefined;
    const givenTime = 'time' in admission ? admission.givenTime : undefined;
    const input = this.#input;
    const origin: EventOrigin = {
      watermark,
      failure,
      reached: false,
      missed: undefined,
      event,
      input,
      time,
      givenTime,
      isFromStream: event.fileAndPart === undefined,
    };
    this.#origins.push(origin);
    if ('time' in admission) {
      const context = { time: admission.time, window: GLOBAL_WINDOW, pane: ONLY_PANE, id: event.id };
      const { value } = admission;
      const original = isTrial ? new Original(value) : undefined;
      this.#waiting.push({ value, key: undefined, context, origin, slice: undefined, original });
    }
    return origin;
  }

  /** Runs the callbacks on the events added since the last call. */
  async runSteps(): Promise<void> {
    const items = this.#waiting;
    this.#waiting = [];
    const before = new Map(this.#arrivals);
    await runSteps(this.#input.first, items, this.#arrivals, this.#result.lookups, this.#slicing);
    for (const [step, arrived] of this.#arrivals) this.sizes?.add(arrived, before.get(step)?.length ?? 0);
    if (!this.#slicing) return;
    this.#result.take(this.#arrivals, (inputs) => {
      for (const { stage, items: inTime } of inputs)
        entry(this.#collectors, stage, () => stage.collector(false)).add(inTime.filter(isOk));
    });
    this.#giveOutcomes();
  }

  async finish(): Promise<BundleOutput> {
    await this.runSteps();
    for (const [stage, collector] of this.#collectors) this.#result.send(stage, collector.finish());
    if (this.#input.recordStage) this.#result.send(this.#input.recordStage, this.#messages);
    if (this.#slicing?.wasNoticed) throw new CombineFailure('a sliding window', () => false, undefined);
    this.#result.takeAll(this.#arrivals);
    this.#giveOutcomes();
    return this.#result;
  }

  /** Counts an event's outcome. Every event gets exactly one. */
  #giveOutcomes(): void {
    const result = this.#result;
    this.#arrivals = new Map();
    for (const origin of this.#origins.splice(0)) {
      const dropReason = origin.dropReason ?? dropReasonOf(origin);
      const outcome = dropReason?.kind ?? (origin.reached ? 'aggregated' : 'filtered');
      result.counters[outcome]++;
      this.observer?.see(outcome, origin.time, origin.event.arrival, origin.watermark);
      if (!dropReason) {
        if ((origin.time as number) > result.newest) result.newest = origin.time as number;
        continue;
      }
      const { position, arrival, decoded } = origin.event;
      const input = this.#input.name;
      result.setAside.push({
        ...dropReason,
        input,
        position,
        arrival,
        time: origin.time,
        ...payloadFields(decoded.payload),
      });
    }
  }
}
