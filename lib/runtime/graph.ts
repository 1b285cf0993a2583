import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { TimeFormat } from '../model/event-time.ts';
import type { Strategy } from '../model/panes/strategy.ts';
import type { Context } from '../model/windows/pane.ts';
import type { Windowing } from '../model/windows/window.ts';
import type { Audit } from './audit.ts';
import type { Decoded, Payload } from './decoded.ts';
import type { RawEvent } from './raw-event.ts';
import type { WindowedValue } from './windowed-value.ts';

// The graph that elements go through: from inputs, by per-element steps, to stages and outputs.

export type Callback = (element: unknown, context: Context) => unknown;
export type BatchCallback = (elements: unknown[], contexts: Context[]) => unknown;

/** One event out of a record's bytes, or a list of them. */
export type Decode = (data: Buffer) => unknown;
export type Decoder = (data: Payload, input: Input) => Decoded[];

export interface WindowOperation {
  readonly kind: 'window';
  readonly windowing: Windowing;
  /** The time to assign windows by. On a stream it must be the event time. */
  readonly timeOf?: Callback;
}

export interface PassOperation {
  readonly kind: 'pass';
  /** Why the pipeline cannot run on a stream. */
  readonly notOnStreams?: string;
  readonly audit?: Audit;
  /** Over files, the step gives only this element, once per bundle, and no record answers for it. */
  readonly seed?: symbol;
}

/** Where a chain of steps ends. */
export type End =
  { readonly kind: 'stage'; readonly stage: ElementStage } | { readonly kind: 'output'; readonly name: string };

export type Operation =
  | { readonly kind: 'map' | 'filter' | 'flatMap' | 'keyBy'; readonly callback: Callback }
  | { readonly kind: 'mapBatch'; readonly callback: BatchCallback }
  | WindowOperation
  | PassOperation
  | End;

/** One per-element step. */
export interface Step {
  readonly operation: Operation;
  /** How errors name it. */
  readonly label: string;
  readonly next: Step[];
  /** For `plan`. Set on the step that tags its elements as one side of a join. */
  side?: string;
}

/** Something that elements and a watermark come out of. */
interface Producer {
  /** Unique in the plan, and the name of its stored state. */
  readonly id: string;
  readonly name: string;
  readonly first: Step;
}

export interface Input extends Producer {
  readonly kind: 'input';
  readonly decode: Decode | undefined;
  readonly schema: StandardSchemaV1 | undefined;
  readonly time: ((event: unknown) => unknown) | undefined;
  readonly timeFormat: TimeFormat;
  /** Set where it is known that no step wants `{ "Records": [...] }` as one event. */
  readonly opensWrappers?: boolean;
  /** Whether a query reads its events as they come. SQL computes with long decimals as text, which callbacks cannot. */
  isSqlTable?: boolean;
  readonly maxDelayMs: number;
  readonly maxAheadMs: number;
  readonly maxBehindMs: number;
  readonly idleAfterMs: number;
  readonly backfillIdleAfterMs: number;
  /** When set, records go there whole, and the input's steps run after it. */
  recordStage: RecordStage | undefined;
}

/** No key has this text. A message with it goes to every partition. */
export const EVERY_KEY = '';

/** What is sent to a stage. `key` picks the partition. */
export interface Message {
  readonly key: string;
}

/** What others need to know of a stage, in place of its kind. */
export interface Traits {
  /** An element can make it give output soon, with no window's end to wait for. */
  readonly firesOnInput: boolean;
  /** Its timers give output, so they hold its output watermark. Otherwise they only erase state. */
  readonly firesOnTimers: boolean;
  /** How long after an element's time it may still take such an element. */
  readonly keepsStateMs: number;
  /** A later output can take the place of an earlier one. */
  readonly revisesOutputs?: boolean;
  /** It can take such outputs from the stage before it. */
  readonly takesRevisions?: boolean;
  /** It can take an element once for all of its sliding windows. */
  readonly takesSlices?: boolean;
  /** It is an input's `recordStage`. */
  readonly takesRecords?: boolean;
}

/** A step that keeps state per key, as the steps before the shuffle see it. `Operator` adds the rest. */
export interface Stage extends Producer {
  /** What `plan` and `status` call it. Nothing else may depend on it. */
  readonly kind: string;
  readonly sources: readonly Source[];
  readonly traits: Traits;
  /** False if all of its elements have one key. */
  readonly keyed: boolean;
  /** Set if its outputs are the panes of windows. */
  readonly strategy?: Strategy;
}

/** Turns one bundle's elements into messages, as they come. It throws `CombineFailure` for an element at fault. */
export interface Collector<M extends Message = Message> {
  add(elements: readonly WindowedValue[]): void;
  finish(): M[];
}

/** A stage at the end of some steps. */
export interface ElementStage<M extends Message = Message> extends Stage {
  /** Set if an element is late by its window, and not by its own time. */
  readonly windowing?: Windowing;
  /** The watermark from which such an element is too late. */
  expiryOf(element: Pick<Context, 'time' | 'window'>): number;
  /** With `canBeRedone`, the elements must stay fit to be given to another collector. */
  collector(canBeRedone: boolean): Collector<M>;
  /** About how long a message is as JSON, apart from its key. */
  lengthOf(message: M): number;
}

/** A stage that gets an input's records before any step does. */
export interface RecordStage<M extends Message = Message> extends Stage {
  /** Throws if the event must be rejected. `watermark` is its shard's, just before it. */
  messageFor(event: RawEvent, value: unknown, time: number, watermark: number): M;
}

export type Source = Input | Stage;

export const isInput = (source: Source): source is Input => !('sources' in source);

/** Whether its elements are the events of an input, and not a stage's results. */
export const givesEvents = (source: Source): boolean => isInput(source) || source.traits.takesRecords === true;

/** The inputs whose events can reach `source`. */
export function inputsOf(source: Source): Input[] {
  return isInput(source) ? [source] : [...new Set(source.sources.flatMap(inputsOf))];
}

export function endsOf({ operation, next }: Step): End[] {
  return operation.kind === 'stage' || operation.kind === 'output' ? [operation] : next.flatMap(endsOf);
}

/** The stages where the steps from `step` end. */
export function stagesAfter(step: Step): ElementStage[] {
  return endsOf(step).flatMap((end) => (end.kind === 'stage' ? end.stage : []));
}

export function looksUp(step: Step): boolean {
  return step.operation.kind === 'mapBatch' || step.next.some(looksUp);
}

/** About how many elements one becomes by the branches and sliding windows from `step` on. */
export function copiesAfter({ operation, next }: Step): number {
  const own = operation.kind === 'window' ? operation.windowing.assign(0).length : 1;
  return (
    own *
    Math.max(
      1,
      next.reduce((sum, step) => sum + copiesAfter(step), 0),
    )
  );
}
