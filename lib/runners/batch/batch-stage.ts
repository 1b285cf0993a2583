import { getHeapStatistics } from 'node:v8';
import { decodePayload } from '../../formats/payload/decode.ts';
import { TidemarkError } from '../../model/errors.ts';
import { append } from '../../model/maps.ts';
import { END_OF_TIME, START_OF_TIME } from '../../model/time.ts';
import { type Budget, LIMITS, type OperatorContext, type Progress } from '../../operators/context.ts';
import type { Operator } from '../../operators/operator.ts';
import { BundleOutput } from '../../runtime/bundle-output.ts';
import type { Message } from '../../runtime/graph.ts';
import { MemoryState } from './memory-state.ts';
import { type Shuffle, shuffleFor } from './shuffle.ts';

const STRIDE = 1000;
const SHARE_OF_HEAP = 1 / 5;

/** Drives one operator through a batch run. */
export class BatchStage {
  readonly #pipelineName: string;
  readonly #operator: Operator;
  readonly #shuffle: Shuffle;
  readonly #state = new MemoryState();
  readonly #mostBytes: number;

  /** Without `canSpillRecords`, whole records never go to disk: objects given to `collect` may not survive storing. */
  constructor(pipelineName: string, operator: Operator, canSpillRecords: boolean) {
    this.#pipelineName = pipelineName;
    this.#operator = operator;
    this.#shuffle = shuffleFor(operator);
    const canSpill = canSpillRecords || !operator.traits.takesRecords;
    this.#mostBytes = canSpill ? SHARE_OF_HEAP * getHeapStatistics().heap_size_limit : Infinity;
  }

  /** An operator that gives nothing on timers need not wait for the end of its input, until its state is too large. */
  get takesMessagesAtOnce(): boolean {
    return !this.#operator.traits.firesOnTimers && this.#state.bytes < this.#mostBytes;
  }

  async takeAtOnce(messages: readonly Message[], output: BundleOutput): Promise<void> {
    await this.#process(messages, START_OF_TIME, output, async () => {});
  }

  keepForLater(messages: readonly Message[], output: BundleOutput): void {
    this.#shuffle.add(messages, output);
  }

  /** Gives the operator what was kept, some keys at a time, with a watermark that goes to the end of time. */
  async finish(endedAt: number, settle: (output: BundleOutput) => Promise<void>): Promise<void> {
    const output = new BundleOutput();
    const passOn = (): Promise<void> => settle(output.drain());
    const chunks = this.#shuffle.chunks(output);
    if (this.#operator.processSorted) {
      await this.#operator.processSorted({ ...this.#contextAt(END_OF_TIME, output, passOn), endedAt }, chunks);
      return passOn();
    }
    for (const messages of chunks) {
      const changed = await this.#process(messages, END_OF_TIME, output, passOn);
      while (this.#operator.traits.firesOnTimers && this.#state.timers.eventTimer < END_OF_TIME) {
        const byTimers = await this.#process([], END_OF_TIME, output, passOn);
        if (byTimers.length === 0) throw new TidemarkError(`Step '${this.#operator.name}' leaves a due timer unfired.`);
        append(changed, byTimers);
      }
      this.#state.forget(changed);
      await passOn();
    }
    await passOn();
  }

  close(): void {
    this.#shuffle.close();
  }

  /** Gives the names of the slots that changed. */
  async #process(
    messages: readonly Message[],
    watermark: number,
    output: BundleOutput,
    afterStride: () => Promise<void>,
  ): Promise<string[]> {
    const context = this.#contextAt(watermark, output, afterStride);
    const changed: string[] = [];
    let progress: Progress = {};
    do {
      progress = await this.#operator.process({ ...context, resumeFrom: progress.resumeFrom }, messages);
      if (progress.doubt) throw progress.doubt;
      append(changed, this.#state.commit());
    } while (progress.resumeFrom !== undefined);
    return changed;
  }

  /** No budget ends, so `afterStride` is what bounds memory. */
  #contextAt(watermark: number, output: BundleOutput, afterStride: () => Promise<void>): OperatorContext {
    const budget: Budget = {
      limits: LIMITS,
      isSpent: false,
      stride: STRIDE,
      async take(_count, work) {
        await work();
        await afterStride();
        return true;
      },
      spendBytes() {},
      spendSlots() {},
    };
    return {
      pipelineName: this.#pipelineName,
      state: this.#state,
      output,
      budget,
      decode: decodePayload,
      isBatch: true,
      now: 0,
      before: { watermark: START_OF_TIME, outputWatermark: START_OF_TIME },
      watermark,
      outputWatermark: START_OF_TIME,
      findControl: async () => false,
    };
  }
}
