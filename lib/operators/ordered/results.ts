import { fromStorable, textLength } from '../../model/storable.ts';
import { GLOBAL_WINDOW } from '../../model/windows/window.ts';
import type { Stage } from '../../runtime/graph.ts';
import { digest, idPart } from '../../runtime/ids.ts';
import type { OperatorContext } from '../context.ts';
import { emit } from '../emit.ts';
import type { Slots } from '../state.ts';
import type { OrderedResult, Work } from './logic.ts';

/** Of a commit's bytes: how much may wait for the steps that follow. */
const SHARE_AT_ONCE = 1 / 8;

/** What a handler has given, on its way to the steps that follow. */
export class Results {
  readonly #stage: Stage;
  readonly #context: OperatorContext;
  readonly #step: string;
  #waiting: OrderedResult[] = [];
  #bytes = 0;

  constructor(stage: Stage, context: OperatorContext) {
    this.#stage = stage;
    this.#context = context;
    this.#step = idPart(stage.name);
  }

  /** Whether it is time to call `send`. */
  get isFull(): boolean {
    const { stride, limits } = this.#context.budget;
    return this.#waiting.length >= stride || this.#bytes >= SHARE_AT_ONCE * limits.bytes;
  }

  workOn(slots: Slots): Work {
    const { endedAt, budget } = this.#context;
    const payFor = (bytes: number): void => budget.spendBytes(bytes);
    return { slots, step: this.#step, endedAt, give: this.add, reject: this.reject, payFor };
  }

  readonly add = (result: OrderedResult): void => {
    this.#waiting.push(result);
    this.#bytes += textLength(result.value);
  };

  readonly reject: Work['reject'] = (key, record) => this.setAside('rejected', key, record);

  setAside(kind: 'rejected' | 'late', ...[key, record]: Parameters<Work['reject']>): void {
    const { output } = this.#context;
    output.setPaneAside({ kind, ...record, position: { step: this.#stage.name, key, window: GLOBAL_WINDOW } });
    this.#bytes += record.payload.length + record.reason.length;
  }

  /** Takes results through the steps, a stride at a time, until `shouldStop`. If it throws, the rest are still here. */
  async send(shouldStop = (): boolean => false): Promise<void> {
    const { budget } = this.#context;
    const hasSetAside = this.#waiting.length === 0 && this.#bytes > 0;
    const results = this.drain();
    // A stride pays for what has been set aside, and a batch run passes it on.
    if (hasSetAside) await budget.take(0, async () => {});
    let done = 0;
    try {
      while (done < results.length && !shouldStop()) {
        const some = results.slice(done, done + budget.stride);
        if (await budget.take(some.length, () => this.#emit(some))) done += some.length;
      }
    } finally {
      results.slice(done).forEach(this.add);
    }
  }

  drain(): OrderedResult[] {
    const results = this.#waiting;
    this.#waiting = [];
    this.#bytes = 0;
    return results;
  }

  #emit(results: readonly OrderedResult[]): Promise<void> {
    return emit(
      this.#stage,
      this.#context,
      results.map(({ key, time, rank, value, window }) => ({
        key,
        time,
        rank,
        window,
        value: fromStorable(value),
        id: `${time}/${digest(rank)}`,
      })),
    );
  }
}
