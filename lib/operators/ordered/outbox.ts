import { chunks } from '../../model/maps.ts';
import type { Json } from '../../model/storable.ts';
import { END_OF_TIME, earliest } from '../../model/time.ts';
import { looksUp, type Stage } from '../../runtime/graph.ts';
import { Undecided } from '../../runtime/map-batch.ts';
import type { OperatorContext } from '../context.ts';
import { isPutOff, putOff } from '../put-off.ts';
import type { OpenSlots, Slot } from '../state.ts';
import type { OrderedResult } from './logic.ts';
import type { Results } from './results.ts';

export const PUT_OFF_PREFIX = 'p ';
const RESULTS_PER_SLOT = 100;

/**
 * Sends a commit's results on. Those that a `mapBatch` cannot take now are stored, so that the step itself goes on. So
 * are those that the budget has no room for, since one element can give any number.
 */
export class Outbox {
  doubt: Undecided | undefined;
  /** Whether a `mapBatch` follows, so that what is put off may have to wait for other results. */
  readonly mayDoubt: boolean;
  readonly #context: OperatorContext;
  readonly #slots: OpenSlots;
  readonly #results: Results;
  /** What this commit puts off is named after this, and so goes to the back. */
  readonly #ownPrefix: string;
  #stored = 0;
  #tries = 0;

  constructor(stage: Stage, context: OperatorContext, slots: OpenSlots, results: Results) {
    this.#context = context;
    this.#slots = slots;
    this.#results = results;
    this.mayDoubt = looksUp(stage.first);
    this.#ownPrefix = PUT_OFF_PREFIX + context.state.commitName;
  }

  async send(): Promise<void> {
    // Without a lookup's round trip to save, each call sends at least a stride.
    if (!this.mayDoubt) this.#tries = 0;
    if (!this.doubt) await this.#try();
    await this.#storeRest();
  }

  /** Tries what earlier commits put off. One slot is tried even in doubt, since the new results may be the bad ones. */
  async retry(): Promise<void> {
    const { budget } = this.#context;
    for (let isFirst = true; isFirst || !(this.doubt || budget.isSpent); isFirst = false) {
      const [name] = (await this.#slots.find(PUT_OFF_PREFIX, this.#ownPrefix, isPutOff)).names;
      if (name === undefined) return;
      const { state } = this.#slots.get(name) as Slot;
      (state as unknown as OrderedResult[]).forEach(this.#results.add);
      this.#slots.delete(name);
      if (isFirst) this.#tries = 0;
      await this.#try();
      await this.#storeRest();
    }
  }

  async #try(): Promise<void> {
    try {
      await this.#results.send(() => this.#tries++ > 0 && this.#context.budget.isSpent);
    } catch (error) {
      if (!(error instanceof Undecided)) throw error;
      this.doubt = error;
    }
  }

  async #storeRest(): Promise<void> {
    for (const block of chunks(this.#results.drain(), RESULTS_PER_SLOT)) {
      const name = `${this.#ownPrefix} ${String(this.#stored++).padStart(6, '0')}`;
      const hold = earliest(block.map(({ time }) => time));
      const state = block as unknown as Json;
      await this.#slots.load([name], 1);
      this.#slots.set(name, { ...putOff({ eventTimer: END_OF_TIME, clockTimer: END_OF_TIME, hold }), state });
      this.#context.budget.spendBytes(JSON.stringify(state).length);
    }
  }
}
