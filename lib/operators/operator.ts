import type { Strategy } from '../model/panes/strategy.ts';
import type { Window } from '../model/windows/window.ts';
import type { BundleOutput } from '../runtime/bundle-output.ts';
import { givesEvents, type Message, type Stage } from '../runtime/graph.ts';
import type { OperatorContext, Progress } from './context.ts';
import type { Ordering } from './ordering.ts';
import type { Slot } from './state.ts';

/**
 * A step that keeps state. The runners drive it through this, and know no kind. It must also be an `ElementStage` or a
 * `RecordStage`, which say what it does before the shuffle.
 */
export interface Operator<M extends Message = Message> extends Stage {
  describe(): Description;
  /** Gives plain data, which is stored. */
  encode(messages: readonly M[]): unknown;
  decode(section: unknown): M[];
  /** Takes messages, each producer's in order, and fires the timers that are due. */
  process(context: OperatorContext, messages: readonly M[]): Promise<Progress>;

  /** Set if messages may wait in the logs: the next watermark after this one at which it has anything to give. */
  readonly nextDueAfter?: (watermark: number) => number;
  /** Whether a message should not wait for that. */
  isOverdue?(message: M, watermark: number): boolean;
  /** Told the format in which it was first stored, before any of its work is done. */
  useFormat?(format: number): void;
  /** Whether a release that knows only format 1 would misread any of them. */
  needsFormat2?(messages: readonly M[]): boolean;
  /** Whether they hold no text from their records, which would keep a whole piece of a file in memory. */
  areSelfContained?(messages: readonly M[]): boolean;
  /** Without one, a batch run keeps every message, in the order of arrival. */
  batchBuffer?(): BatchBuffer<M>;
  /** Takes all that its `batchBuffer` gives, in place of a call of `process` for each chunk. */
  processSorted?(context: OperatorContext, chunks: Iterable<readonly M[]>): Promise<void>;
  /** For `status`. `keys` are the key texts of interest; by default, all. */
  inspect?(keys: readonly string[] | undefined): Inspection<M>;
  /** For `status`. Set if it takes its elements in event-time order. */
  readonly ordering?: Ordering<M>;
}

/** An operator's place in its pipeline, which the builder works out. */
export type Wiring = Pick<Stage, 'id' | 'name' | 'first' | 'sources' | 'keyed'>;

export type WindowedOperator = Operator & { readonly strategy: Strategy };

export const hasWindows = (operator: Operator): operator is WindowedOperator => operator.strategy !== undefined;

export type OrderingOperator = Operator & { readonly ordering: Ordering<Message> };

export const isOrdered = (operator: Operator): operator is OrderingOperator => operator.ordering !== undefined;

export interface Description {
  /** A few words, for `status`. */
  readonly summary: string;
  /** For `plan`. */
  readonly settings: Readonly<Record<string, string>>;
  /** What gives its state its meaning. These texts are stored, and a pipeline that changes one is refused. */
  readonly aspects: Readonly<Record<string, string>>;
}

/** Starts the name of an aspect that says which side a source feeds. It goes when that source does. */
export const SIDE_ASPECT = 'the side of ';

/** An aspect. Inputs may come and go, but a step's outputs sum up the past, which a change would count twice or never. */
export function upstreamOf({ sources }: Stage): string {
  const steps = sources.filter((source) => !givesEvents(source)).map(({ name }) => JSON.stringify(name));
  return steps.length > 0 ? [...new Set(steps)].sort().join(', ') : 'none';
}

/** Merges a batch run's messages in memory. The runner sorts and spills the rows that it gives. */
export interface BatchBuffer<M, Row = unknown> {
  /** Gives about how many bytes it holds, as often as that may have grown by much. */
  add(messages: readonly M[], output: BundleOutput): Iterable<number>;
  /** Empties it, into plain data in the order of `compare`. */
  drain(output: BundleOutput): Iterable<Row>;
  /** 0 for rows that must go to one call of `process`. */
  compare(a: Row, b: Row): number;
  toMessage(row: Row): M;
}

/** One key's window, in a partition's state or still in the logs to it. */
export interface HeldWindow {
  readonly key: string;
  readonly window: Window;
  readonly panes: number;
  /** Whether it has given an on-time or late pane. */
  readonly hasFired: boolean;
  /** Whether it has data that no pane has carried yet. */
  readonly isPending: boolean;
  /** Whether the trigger function has seen any of it. */
  readonly isMerged: boolean;
}

/** Works out what one partition holds, and runs no callback. Its numbers count the windows that it has read. */
export interface Inspection<M> {
  addSlots(slots: ReadonlyMap<string, Slot>): number;
  addMessages(messages: readonly M[]): Iterable<number>;
  /** As they will be once those messages have been taken. */
  windows(): HeldWindow[];
}
