import type { Json } from '../../model/storable.ts';
import { END_OF_TIME, formatDuration, START_OF_TIME, sortableTime } from '../../model/time.ts';
import { LEFT, type OrderedElement, RIGHT, type Side, sideOf } from '../ordered/element.ts';
import { HANDLER_PREFIX, type Handler, type Logic, slotUntil, type Work } from '../ordered/logic.ts';
import { AFTER_EVENTS } from '../ordered/rank.ts';
import type { Kept } from '../ordering.ts';
import type { Slot } from '../state.ts';
import { joined, toJoinElement } from './sides.ts';

export const JOIN_TYPES = ['inner', 'left', 'right', 'full'] as const;

export interface Interval {
  readonly fromMs: number;
  readonly toMs: number;
  readonly type: (typeof JOIN_TYPES)[number];
}

const PAIRS_AT_ONCE = 100;

/**
 * This shape is stored. Each element has a slot until its range has passed, named by its key, side, time and rank, so
 * that an element's partners are one range of names. `isUnmatched` is set only on a side that an outer join keeps.
 */
type Buffered = [value: Json] | [value: Json, isUnmatched: 1];

/** Whether the element has had a partner, and the name to go on from. */
type Cursor = [isMatched: boolean, from: string];

const prefixOf = (key: string, side: Side): string => `${HANDLER_PREFIX}${key}\t${side}`;
const nameOf = (element: OrderedElement): string =>
  `${prefixOf(element.key, sideOf(element))}${sortableTime(element.time)}${element.rank}`;

const UNMATCHED: Kept['timers'] = {
  label: 'unmatched so far',
  of(name, { eventTimer, state }) {
    if (!(state as Buffered)[1]) return [];
    const [key = '', place = ''] = name.slice(HANDLER_PREFIX.length).split('\t');
    return [{ key, time: eventTimer - 1, title: `The row of an unmatched ${place[0] === LEFT ? 'left' : 'right'}` }];
  },
};

export function intervalJoinLogic(interval: Interval): Logic {
  const settings = { from: formatDuration(interval.fromMs), to: formatDuration(interval.toMs), type: interval.type };
  return {
    kind: 'intervalJoin',
    summary: `${settings.type} join from ${settings.from} to ${settings.to}`,
    settings,
    aspects: settings,
    kept: { label: 'elements buffered', timers: interval.type === 'inner' ? undefined : UNMATCHED },
    toElement: (item, rank) => toJoinElement(item, rank),
    handler: (work) => new IntervalHandler(interval, work),
  };
}

/** A pair is given by whichever of its elements comes later. */
class IntervalHandler implements Handler {
  readonly #interval: Interval;
  readonly #work: Work;

  constructor(interval: Interval, work: Work) {
    this.#interval = interval;
    this.#work = work;
  }

  namesFor(element: OrderedElement, cursor: string | undefined): string[] {
    return [cursor === undefined ? this.#partnersOf(element)[0] : (JSON.parse(cursor) as Cursor)[1], nameOf(element)];
  }

  take(element: OrderedElement, cursor: string | undefined): string | undefined {
    const { slots } = this.#work;
    const [first, before] = this.#partnersOf(element);
    const [wasMatched, from] = cursor === undefined ? [false, first] : (JSON.parse(cursor) as Cursor);
    const { names, next } = slots.list(from, before, PAIRS_AT_ONCE);
    for (const name of names) this.#pair(element, name, slots.get(name) as Slot);
    const isMatched = wasMatched || names.length > 0;
    if (next !== undefined) return JSON.stringify([isMatched, next] satisfies Cursor);

    const side = sideOf(element);
    const isUnmatched = !isMatched && this.#keepsUnmatched(side);
    const [, latestMs] = this.#rangeOf(side);
    if (latestMs < 0 && !isUnmatched) return undefined;
    const buffered: Buffered = isUnmatched ? [element.value, 1] : [element.value];
    slots.set(nameOf(element), slotUntil(element.time + Math.max(0, latestMs), buffered));
    return undefined;
  }

  fire(name: string): boolean {
    const { slots, step, give } = this.#work;
    const { eventTimer, state } = slots.get(name) as Slot;
    const [value, isUnmatched] = state as Buffered;
    slots.delete(name);
    if (!isUnmatched) return true;
    const tab = name.indexOf('\t');
    const [key, place] = [name.slice(HANDLER_PREFIX.length, tab), name.slice(tab + 1)];
    const [left, right] = place.startsWith(LEFT) ? [value, null] : [null, value];
    give(joined(key, eventTimer - 1, `${AFTER_EVENTS}${place} ${step}`, left, right));
    return true;
  }

  #pair(element: OrderedElement, name: string, slot: Slot): void {
    const { slots, step, give } = this.#work;
    const { key, time, rank, value } = element;
    const [partner, isUnmatched] = slot.state as Buffered;
    if (isUnmatched) slots.set(name, { ...slot, state: [partner] });
    const [left, right] = sideOf(element) === LEFT ? [value, partner] : [partner, value];
    give(joined(key, time, `${rank} ${step} ${name.slice(name.indexOf('\t') + 1)}`, left, right));
  }

  /** How long after an element of `side` its partners come, at the earliest and the latest. */
  #rangeOf(side: Side): [earliestMs: number, latestMs: number] {
    const { fromMs, toMs } = this.#interval;
    return side === LEFT ? [fromMs, toMs] : [-toMs, -fromMs];
  }

  #partnersOf(element: OrderedElement): [from: string, before: string] {
    const side = sideOf(element);
    const prefix = prefixOf(element.key, side === LEFT ? RIGHT : LEFT);
    const [earliestMs, latestMs] = this.#rangeOf(side);
    const at = (ms: number): string =>
      prefix + sortableTime(Math.min(Math.max(element.time + ms, START_OF_TIME), END_OF_TIME));
    return [at(earliestMs), at(latestMs + 1)];
  }

  #keepsUnmatched(side: Side): boolean {
    const { type } = this.#interval;
    return type === 'full' || type === (side === LEFT ? 'left' : 'right');
  }
}
