import { messageOf, show } from '../../model/errors.ts';
import type { Json } from '../../model/storable.ts';
import { END_OF_TIME } from '../../model/time.ts';
import { keyIdPart } from '../../runtime/ids.ts';
import { throwIfRetryable } from '../../runtime/windowed-value.ts';
import type { OrderedElement } from '../ordered/element.ts';
import { slotUntil, type Work } from '../ordered/logic.ts';
import { AFTER_EVENTS, sortableCount } from '../ordered/rank.ts';
import type { Slot } from '../state.ts';
import { type Cause, call, type Effects } from './call.ts';
import type { AnyProcess } from './definition.ts';
import { KeyTimers, type Timer } from './key-timers.ts';
import { KeyValue } from './key-value.ts';

/** A timer that sets itself again for no later time would otherwise never let its key go on. */
const MAX_TIMERS_AT_ONCE = 10_000;
/** What a stored timer takes besides its tag. */
const TIMER_LENGTH = 20;

/** What all keys of one `process` share. */
export interface ProcessSettings {
  readonly definition: AnyProcess;
  readonly initial: Json;
  readonly initialText: string;
  readonly ttlMs: number;
}

/**
 * This shape is stored. `lastEvent` is kept only with a `ttl`, so that other state is rewritten only if it changes.
 * `moment` is set if a commit ended among its timers.
 */
export type StoredKey = [state: Json, timers: Timer[], lastEvent?: number | null, moment?: Moment];

/** An event with the timers that it sets for the past, or a key's timers of one millisecond. Its outputs have its time. */
interface Moment {
  readonly time: number;
  readonly rank: string;
  outputs: number;
  /** How many timers it has set that fire within it. */
  timersSet: number;
  /** The latest time of those. */
  readonly until: number;
}

/** One key's state and timers, while its events are taken. */
export class OpenKey {
  readonly #settings: ProcessSettings;
  readonly #work: Work;
  readonly #key: string;
  readonly #timers: KeyTimers;
  #value: KeyValue;
  #lastEvent: number | undefined;
  /** Set while it has timers left. */
  #moment: Moment | undefined;
  /** The greatest length of the state that the commit has paid for. */
  #paidLength: number;

  constructor(settings: ProcessSettings, work: Work, key: string, stored: StoredKey = [settings.initial, []]) {
    this.#settings = settings;
    this.#work = work;
    this.#key = key;
    this.#value = new KeyValue(stored[0]);
    this.#timers = new KeyTimers(stored[1]);
    this.#lastEvent = stored[2] ?? undefined;
    this.#moment = stored[3] && { ...stored[3] };
    this.#paidLength = this.#value.length;
  }

  /** Fires the first timer, if it is before `limit` or its moment has begun. Gives whether it did. */
  fireBefore(limit: number): boolean {
    const timer = this.#timers.next;
    if (!timer || (!this.#moment && timer[1] >= limit)) return false;
    const [tag, time, isSetByTimer] = timer;
    this.#moment ??= { time, rank: AFTER_EVENTS + keyIdPart(this.#key), outputs: 0, timersSet: 0, until: time };
    this.#timers.delete(tag);
    // At the end of bounded input, timers that set timers would go on for ever.
    if (!isSetByTimer || time <= (this.#work.endedAt ?? Infinity)) this.#call({ time, tag }, this.#moment);
    this.#keepIfUnfinished(this.#moment);
    return true;
  }

  take({ time, rank, value }: OrderedElement): void {
    if (this.#hasExpiredBefore(time)) {
      this.#value.store();
      this.#value = new KeyValue(this.#settings.initial);
    }
    const moment: Moment = { time, rank, outputs: 0, timersSet: 0, until: time - 1 };
    if (!this.#call({ time, event: value }, moment)) return;
    this.#lastEvent = this.#settings.ttlMs < Infinity ? time : undefined;
    this.#keepIfUnfinished(moment);
  }

  /** Undefined if it is as good as new, or has expired by `watermark`. */
  toSlot(watermark = -Infinity): Slot | undefined {
    const state = this.#value.store();
    const timers = this.#timers.all();
    const isOver = watermark >= END_OF_TIME || this.#hasExpiredBefore(watermark);
    if (timers.length === 0 && (isOver || JSON.stringify(state) === this.#settings.initialText)) return undefined;
    const stored: StoredKey = this.#lastEvent === undefined ? [state, timers] : [state, timers, this.#lastEvent];
    if (this.#moment) [stored[2], stored[3]] = [this.#lastEvent ?? null, { ...this.#moment }];
    return slotUntil(timers[0]?.[1] ?? this.#expiry, stored as Json);
  }

  get #expiry(): number {
    return (this.#lastEvent ?? Infinity) + this.#settings.ttlMs;
  }

  #hasExpiredBefore(time: number): boolean {
    return this.#expiry < time && !this.#timers.next;
  }

  #keepIfUnfinished(moment: Moment): void {
    this.#moment = (this.#timers.next?.[1] ?? Infinity) <= moment.until ? moment : undefined;
  }

  /** Gives whether the call went through. If not, it has changed nothing. */
  #call(cause: Cause, moment: Moment): boolean {
    const { definition, initial } = this.#settings;
    let first: Effects | undefined;
    const apply = (state: unknown): unknown => {
      const effects = call(definition, initial, this.#key, cause, state);
      if (!first && 'tag' in cause) countTimersSet(effects, moment);
      first ??= effects;
      return effects.state;
    };
    try {
      this.#value.change({ apply, onUndone: (error) => this.#reject(cause, error, true) });
    } catch (error) {
      throwIfRetryable(error);
      this.#reject(cause, error);
      return false;
    }
    this.#putIntoEffect(first as Effects, 'tag' in cause, moment);
    this.#payForGrowth(first as Effects);
    return true;
  }

  #putIntoEffect({ outputs, timers }: Effects, isTimer: boolean, moment: Moment): void {
    const { step, give } = this.#work;
    for (const value of outputs) {
      const rank = `${moment.rank} ${step} ${sortableCount(moment.outputs++)}`;
      give({ key: this.#key, time: moment.time, rank, value });
    }
    for (const [tag, time] of timers) {
      if (tag === undefined) this.#timers.clear();
      else if (time === undefined) this.#timers.delete(tag);
      else this.#timers.set(isTimer ? [tag, time, 1] : [tag, time]);
    }
  }

  #payForGrowth({ timers }: Effects): void {
    let growth = Math.max(0, this.#value.length - this.#paidLength);
    this.#paidLength += growth;
    for (const [tag = '', time] of timers) if (time !== undefined) growth += tag.length + TIMER_LENGTH;
    if (growth > 0) this.#work.payFor(growth);
  }

  #reject(cause: Cause, error: unknown, isPartlyCounted = false): void {
    const [place, payload] =
      'tag' in cause
        ? [`onTimer for ${show(cause.tag)}`, { tag: cause.tag, time: cause.time }]
        : ['onEvent', cause.event];
    this.#work.reject(this.#key, {
      reason: `${place}: ${messageOf(error)}`,
      time: cause.time,
      payload: JSON.stringify(payload),
      ...(isPartlyCounted && { partlyCounted: true }),
    });
  }
}

function countTimersSet({ timers }: Effects, moment: Moment): void {
  if (!timers.some(([, time = Infinity]) => time <= moment.until) || ++moment.timersSet <= MAX_TIMERS_AT_ONCE) return;
  throw new Error(
    `${MAX_TIMERS_AT_ONCE} timers in a row have set another that was due at once. Set each for a time that is still to come.`,
  );
}
