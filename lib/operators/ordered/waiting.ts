import { textLength } from '../../model/storable.ts';
import { END_OF_TIME, earliest, fromSortableTime, SECOND, sortableTime } from '../../model/time.ts';
import { firstNotBefore } from '../sorted-slots.ts';
import type { OpenSlots, Slot } from '../state.ts';
import { decodeElements, encodeElements, inOrder, type OrderedElement } from './element.ts';
import { type Logic, slotUntil } from './logic.ts';

// Elements that wait for the watermark are appended in sorted blocks, each named after its first. Blocks overlap in
// time, and are merged as they are read. A block is never rewritten: it goes when its last element has been taken. One
// more slot, the front, has their number, and the timer of the next to fall due. The shapes in this file are stored.

export const FRONT = 'v';
export const WAITING_PREFIX = 'w ';
const WAITING_END = 'x';

/** A full block has a page to itself. Each commit reads those that span its watermark, so their span is short too. */
const BLOCK = { bytes: 24_000, ms: 5 * SECOND };
/** So that the pages which they need can be read together. */
const LOT = { elements: 500, shareOfBytes: 1 / 16 };

/** It sorts as the elements do. */
export const nameOf = ({ time, rank }: OrderedElement): string => `${WAITING_PREFIX}${sortableTime(time)} ${rank}`;

export const nameAt = (time: number): string => WAITING_PREFIX + sortableTime(time);
const timeIn = (name: string): number => fromSortableTime(name.split(' ')[1] as string);

export const bytesOf = ({ key, rank, value }: OrderedElement): number => key.length + rank.length + textLength(value);

/** An element whose turn has come. */
export interface Due extends OrderedElement {
  /** Set unless it has just arrived. */
  readonly block?: { readonly name: string; left: number };
}

/** The waiting elements of a step, during one commit. */
export class WaitingElements {
  readonly #slots: OpenSlots;
  readonly #logic: Logic;
  readonly #lotBytes: number;
  #count: number;
  /** The time of the first that has not been taken. While a pass goes on, it may be earlier. */
  #nextTime: number;

  private constructor(slots: OpenSlots, logic: Logic, commitBytes: number) {
    const front = slots.get(FRONT);
    this.#slots = slots;
    this.#logic = logic;
    this.#lotBytes = LOT.shareOfBytes * commitBytes;
    this.#count = (front?.state ?? 0) as number;
    this.#nextTime = front ? front.eventTimer - 1 : END_OF_TIME;
  }

  static async open(slots: OpenSlots, logic: Logic, commitBytes: number): Promise<WaitingElements> {
    await slots.load([FRONT], 1);
    return new WaitingElements(slots, logic, commitBytes);
  }

  /**
   * Gives the elements before `watermark` in order, from the blocks and the sorted `arrivals`. Those in blocks have been
   * taken up to the name `after`, or if there is none, up to the time `since`.
   */
  async *due(
    arrivals: readonly OrderedElement[],
    { since, after = nameAt(since), watermark }: { since: number; after?: string; watermark: number },
  ): AsyncGenerator<Due[]> {
    const before = nameAt(watermark);
    const isAnyDue = this.#nextTime < watermark;
    const read: Due[] = [];
    let arrived = 0;
    let from = isAnyDue ? WAITING_PREFIX : undefined;
    do {
      if (from !== undefined) from = await this.#readLot(from, before, after, read);
      const bound = from ?? before;
      const countIn = (sorted: readonly OrderedElement[]): number =>
        firstNotBefore(sorted.length, (index) => nameOf(sorted[index] as OrderedElement) < bound);
      const fresh = arrivals.slice(arrived, countIn(arrivals));
      arrived += fresh.length;
      yield read
        .splice(0, countIn(read.sort(inOrder)))
        .concat(fresh)
        .sort(inOrder);
    } while (from !== undefined);
    if (isAnyDue) this.#nextTime = Math.min(read[0]?.time ?? END_OF_TIME, await this.#firstTimeFrom(before));
  }

  remove(block: NonNullable<Due['block']>): void {
    this.#count--;
    if (--block.left === 0) this.#slots.delete(block.name);
  }

  /** The name of its first element must be loaded. */
  add(block: readonly OrderedElement[]): void {
    const [first, last] = [block[0], block.at(-1)] as [OrderedElement, OrderedElement];
    const { holdOf } = this.#logic;
    this.#slots.set(nameOf(first), slotUntil(last.time, encodeElements(block), holdOf && earliest(block.map(holdOf))));
    this.#count += block.length;
    this.#nextTime = Math.min(this.#nextTime, first.time);
  }

  close(): void {
    const [was, is] = [this.#slots.get(FRONT), slotUntil(this.#nextTime, this.#count)];
    if (this.#count === 0) this.#slots.delete(FRONT);
    else if (was?.state !== is.state || was.eventTimer !== is.eventTimer) this.#slots.set(FRONT, is);
  }

  /** Adds to `read`, and gives a name that no block left unread sorts before, if any is left. */
  async #readLot(start: string, before: string, after: string, read: Due[]): Promise<string | undefined> {
    let from: string | undefined = start;
    for (let [elements, bytes] = [0, 0]; from !== undefined && elements < LOT.elements && bytes < this.#lotBytes; ) {
      const { names, next } = await this.#slots.find(from, before, () => true);
      for (const name of names) {
        const { state } = this.#slots.get(name) as Slot;
        const all = decodeElements(state);
        const left = all.slice(firstNotBefore(all.length, (index) => nameOf(all[index] as OrderedElement) <= after));
        const block = { name, left: left.length };
        for (const { key, time, rank, value } of left) read.push({ key, time, rank, value, block });
        elements += left.length;
        bytes += textLength(state);
      }
      from = next;
    }
    return from;
  }

  async #firstTimeFrom(start: string): Promise<number> {
    for (let from: string | undefined = start; from !== undefined; ) {
      await this.#slots.load([from], 1);
      const { names, next } = this.#slots.list(from, WAITING_END, 1);
      if (names[0] !== undefined) return timeIn(names[0]);
      from = next;
    }
    return END_OF_TIME;
  }
}

/** Cuts sorted elements into blocks. */
export function toBlocks(sorted: readonly OrderedElement[]): OrderedElement[][] {
  const blocks: OrderedElement[][] = [];
  let [bytes, endsAt] = [Infinity, -Infinity];
  for (const element of sorted) {
    if (bytes >= BLOCK.bytes || element.time >= endsAt) {
      blocks.push([]);
      [bytes, endsAt] = [0, element.time + BLOCK.ms];
    }
    blocks.at(-1)?.push(element);
    bytes += bytesOf(element);
  }
  return blocks;
}
