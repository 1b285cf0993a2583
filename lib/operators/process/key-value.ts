import { type Json, textLength } from '../../model/storable.ts';
import { throwIfRetryable } from '../../runtime/windowed-value.ts';
import { loadState, storeState } from './stored-state.ts';

/** State is stored after each call until it is this long. Beyond that, each call pays for this much of it. */
const LENGTH_PER_CALL = 2000;

/** One call of a callback. */
export interface Change {
  /** Gives the state that it leaves. It may be called again. */
  apply(state: unknown): unknown;
  /** Called if it turns out, after its outputs have gone on, that it must be left out of the state. */
  onUndone(error: unknown): void;
}

/**
 * A key's state, which a callback changes in place and may leave half changed. Copying a large one for each call would
 * be quadratic, so it is stored now and then, and after a throw the calls since are made again.
 */
export class KeyValue {
  #stored: Json;
  #length: number;
  /** The calls since it was stored, and what they left. */
  #changes: Change[] = [];
  #live: unknown;

  constructor(stored: Json) {
    this.#stored = stored;
    this.#length = textLength(stored);
  }

  /** As it was last stored. */
  get length(): number {
    return this.#length;
  }

  /** If it throws, the state is what it was. */
  change(change: Change): void {
    if (this.#changes.length > 0 && this.#changes.length * LENGTH_PER_CALL >= this.#length) this.store();
    const state = this.#changes.length > 0 ? this.#live : loadState(this.#stored);
    try {
      const changed = change.apply(state);
      if (this.#length < LENGTH_PER_CALL) return void this.#keep(changed);
      this.#live = changed;
      this.#changes.push(change);
    } catch (error) {
      throwIfRetryable(error);
      this.#redo();
      throw error;
    }
  }

  store(): Json {
    try {
      if (this.#changes.length > 0) this.#keep(this.#live);
    } catch {
      this.#redo();
    }
    return this.#stored;
  }

  #keep(state: unknown): void {
    this.#stored = storeState(state);
    this.#length = textLength(this.#stored);
    if (this.#changes.length > 0) [this.#changes, this.#live] = [[], undefined];
  }

  /** All at once if it can, and otherwise one by one, to find those at fault. */
  #redo(changes = this.#changes): void {
    if (changes.length === 0) return;
    this.#changes = [];
    try {
      this.#keep(changes.reduce((state, change) => change.apply(state), loadState(this.#stored)));
    } catch (error) {
      throwIfRetryable(error);
      if (changes.length === 1) return void changes[0]?.onUndone(error);
      for (const half of [changes.slice(0, changes.length >> 1), changes.slice(changes.length >> 1)]) this.#redo(half);
    }
  }
}
