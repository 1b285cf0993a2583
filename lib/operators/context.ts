import type { BundleOutput } from '../runtime/bundle-output.ts';
import type { Decoder, Input } from '../runtime/graph.ts';
import type { Undecided } from '../runtime/map-batch.ts';
import type { OperatorState } from './state.ts';

/** Where a partition's commit ends. The sizes of its parts follow from these. */
export interface Limits {
  readonly ms: number;
  /** Of pages read and of results made, before compression. */
  readonly bytes: number;
  /** Of those that sliding windows make out of their slices. */
  readonly partials: number;
  /** That fire. */
  readonly slots: number;
}

export const LIMITS: Limits = { ms: 5000, bytes: 16 * 2 ** 20, partials: 200_000, slots: 50_000 };

/** What an operator may still do in this commit. It is looked at between strides, so the last may overrun it. */
export interface Budget {
  readonly limits: Limits;
  readonly isSpent: boolean;
  /** How many slots or messages to give `take` next. It follows how slow and large they have been. */
  stride: number;
  /** Does `work` on `count` things, and pays for its time and results. False: the work was too slow, and was given up. */
  take(count: number, work: () => Promise<void>): Promise<boolean>;
  spendBytes(bytes: number): void;
  spendSlots(slots: number): void;
}

/** What a runner gives an operator for one call of `process`. */
export interface OperatorContext {
  readonly pipelineName: string;
  readonly state: OperatorState;
  /** Takes all that the call gives. It is committed together with the state. */
  readonly output: BundleOutput;
  readonly budget: Budget;
  readonly decode: Decoder;
  /** In a batch run, an operator that fires on timers gets every message of its keys in one call. */
  readonly isBatch: boolean;
  /** Processing time. */
  readonly now: number;
  /** The stage's watermarks before these messages. */
  readonly before: { readonly watermark: number; readonly outputWatermark: number };
  /** Where its watermark goes once the messages have been taken. */
  readonly watermark: number;
  /** How far the state, as it was before these messages, lets the output watermark go. */
  readonly outputWatermark: number;
  /** Set once its inputs have ended: the time of the pipeline's newest event. */
  readonly endedAt?: number;
  /** What the last call gave in its `Progress`. */
  readonly resumeFrom?: string;
  readonly retryFrom?: string;
  /** Tries a `mapBatch` that is in doubt on the input's latest events. True: one passed, so its service is up. */
  findControl(input: Input, doubt: Undecided): Promise<boolean>;
}

/** How far a call of `process` got. */
export interface Progress {
  /** Set if the budget ended first. The next call has the same messages and watermark, and this. */
  readonly resumeFrom?: string;
  /** With `resumeFrom`, if the work is in proportion to the messages: the share of them that this call took. */
  readonly shareDone?: number;
  /** Why some work was put off. A batch run fails with it. */
  readonly doubt?: Error;
  /** The first put-off slot whose turn it is to be tried again. */
  readonly retryFrom?: string;
  /** Whether some put-off work is worth another commit at once. */
  readonly hasMore?: boolean;
}
