import { firstNotBefore } from '../sorted-slots.ts';

/** This shape is stored. */
export type Timer = [tag: string, time: number, isSetByTimer?: 1];

/** One key's timers, by time and then in the order in which they were set. */
export class KeyTimers {
  /** From `#first` on. One that has been moved or cleared stays until it is reached, so that neither is a search. */
  #sorted: Timer[];
  #first = 0;
  readonly #byTag = new Map<string, Timer>();

  constructor(sorted: readonly Timer[]) {
    this.#sorted = [...sorted];
    for (const timer of sorted) this.#byTag.set(timer[0], timer);
  }

  get next(): Timer | undefined {
    while (this.#first < this.#sorted.length && !this.#isSet(this.#sorted[this.#first] as Timer)) this.#first++;
    return this.#sorted[this.#first];
  }

  set(timer: Timer): void {
    this.#byTag.set(timer[0], timer);
    if (this.#sorted.length > 2 * this.#byTag.size + 8) [this.#sorted, this.#first] = [this.all(), 0];
    const [sorted, first] = [this.#sorted, this.#first];
    const place = first + firstNotBefore(sorted.length - first, (at) => (sorted[first + at] as Timer)[1] <= timer[1]);
    if (place === sorted.length) sorted.push(timer);
    else sorted.splice(place, 0, timer);
  }

  delete(tag: string): void {
    this.#byTag.delete(tag);
  }

  clear(): void {
    this.#byTag.clear();
  }

  all(): Timer[] {
    return this.#sorted.filter((timer) => this.#isSet(timer));
  }

  #isSet(timer: Timer): boolean {
    return this.#byTag.get(timer[0]) === timer;
  }
}
