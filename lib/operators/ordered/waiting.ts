import { type Json, textLength } from '../../model/storable.ts';
import { sortableTime } from '../../model/time.ts';
import type { OpenSlots, Slot } from '../state.ts';
import { inOrder, type OrderedElement } from './element.ts';
import { type Logic, slotUntil } from './logic.ts';

// An element that waits for the watermark has a slot of its own, named so that they are in order. New ones then go on
// the last pages, and due ones come off the first. The shapes in this file are stored.

export const WAITING_PREFIX = 'w ';
const WAITING_END = 'x';
/** So that the pages which they need can be read together. */
const LOT = 500;

type Stored = [key: string, value: Json];

export const waitingName = ({ time, rank }: OrderedElement): string => `${WAITING_PREFIX}${sortableTime(time)} ${rank}`;

export function waitingSlot(element: OrderedElement, logic: Logic): Slot {
  return slotUntil(element.time, [element.key, element.value] satisfies Stored, logic.holdOf?.(element));
}

/** An element whose turn has come. `name` is that of its slot, unless it has just arrived. */
export interface Due extends OrderedElement {
  readonly name?: string;
}

export function waitingElement(name: string, { eventTimer, state }: Slot): Due {
  const [key, value] = state as Stored;
  return { key, time: eventTimer - 1, rank: name.slice(name.indexOf(' ', WAITING_PREFIX.length) + 1), value, name };
}

/** The elements before `watermark`, in order, from those that wait and those that have arrived, which are sorted. */
export async function* dueElements(
  slots: OpenSlots,
  arrivals: readonly OrderedElement[],
  watermark: number,
  lotBytes: number,
): AsyncGenerator<Due[]> {
  let arrived = 0;
  for (let from: string | undefined = WAITING_PREFIX; from !== undefined; ) {
    const lot: Due[] = [];
    let bytes = 0;
    do {
      const { names, next } = await slots.find(from, WAITING_END, ({ eventTimer }) => eventTimer <= watermark);
      for (const name of names) {
        const slot = slots.get(name) as Slot;
        lot.push(waitingElement(name, slot));
        bytes += name.length + textLength(slot.state);
      }
      from = next;
    } while (from !== undefined && lot.length < LOT && bytes < lotBytes);
    const last = from === undefined ? undefined : (lot.at(-1) as Due);
    for (let next = arrivals[arrived]; next && next.time < watermark; next = arrivals[++arrived]) {
      if (last && inOrder(next, last) > 0) break;
      lot.push(next);
    }
    yield lot.sort(inOrder);
  }
}
