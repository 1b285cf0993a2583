import type { Timers } from '../model/timers.ts';
import type { Listing, Slot, Slots } from './state.ts';

const BLOCK_NAMES = 512;

/** The index of the first of `count` things that `isBefore` is false for. It is true for all before that one. */
export function firstNotBefore(count: number, isBefore: (index: number) => boolean): number {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isBefore(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Slots in memory, in the order of their names. */
export class SortedSlots implements Slots {
  readonly all: Map<string, Slot>;
  /** The names, in blocks that are never empty, so that a change moves few of them. */
  readonly #blocks: string[][];

  /** `sorted` must be in order already. */
  constructor(sorted = new Map<string, Slot>()) {
    this.all = sorted;
    this.#blocks = sorted.size > 0 ? [[...sorted.keys()]] : [];
  }

  isLoaded(): boolean {
    return true;
  }

  get(name: string): Slot | undefined {
    return this.all.get(name);
  }

  set(name: string, slot: Slot): void {
    const { size } = this.all;
    if (this.all.set(name, slot).size === size) return;
    if (size === 0) return void this.#blocks.push([name]);
    const [number, index] = this.#placeOf(name);
    const block = this.#blocks[number] as string[];
    block.splice(index, 0, name);
    if (block.length > BLOCK_NAMES) this.#blocks.splice(number + 1, 0, block.splice(BLOCK_NAMES / 2));
  }

  delete(name: string): void {
    if (!this.all.delete(name)) return;
    const [number, index] = this.#placeOf(name);
    const block = this.#blocks[number] as string[];
    block.splice(index, 1);
    if (block.length === 0) this.#blocks.splice(number, 1);
  }

  list(from: string, before: string, most: number): Listing {
    const names: string[] = [];
    for (let [number, index] = this.#placeOf(from); number < this.#blocks.length; number++, index = 0) {
      for (const block = this.#blocks[number] as string[]; index < block.length; index++) {
        const name = block[index] as string;
        if (name >= before) return { names, next: undefined };
        if (names.length === most) return { names, next: name };
        names.push(name);
      }
    }
    return { names, next: undefined };
  }

  names(): string[] {
    return this.#blocks.flat();
  }

  /** The names of all wanted slots in a range. */
  filter(from: string, before: string, isWanted: (timers: Timers) => boolean): string[] {
    return this.list(from, before, Infinity).names.filter((name) => isWanted(this.all.get(name) as Slot));
  }

  /** Where `name` is, or would go. */
  #placeOf(name: string): [block: number, index: number] {
    const blocks = this.#blocks;
    const number = firstNotBefore(blocks.length - 1, (at) => (blocks[at]?.at(-1) as string) < name);
    const block = blocks[number] ?? [];
    return [number, firstNotBefore(block.length, (at) => (block[at] as string) < name)];
  }
}
