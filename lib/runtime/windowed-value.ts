import { messageOf } from '../model/errors.ts';
import { Original } from '../model/original.ts';
import type { Context } from '../model/windows/pane.ts';
import type { Window } from '../model/windows/window.ts';

/** The stage that an element was too late for. Only a grouping has a `strategy`. */
interface Missed {
  readonly name: string;
  readonly strategy?: unknown;
}

/** The event or pane that elements came from. If one of them fails, none of them counts. */
export interface Origin {
  /** Lateness is judged against this: the shard's watermark before the event, or the stage's before the pane. */
  readonly watermark: number;
  /** Set on a pane that a later one may revise, or that revises an earlier one. */
  readonly source?: string;
  /** For an event: whether it is from a stream. Undefined for the output of a stage. */
  readonly isFromStream?: boolean;
  /** For an output of a step that keeps order: its place among those of its millisecond. */
  readonly rank?: string;
  /** Set on such an output on a stream, where only its own time is safe from the watermark. */
  readonly isTimeFixed?: boolean;
  failure: string | undefined;
  /** Whether an element got into a grouping or an output. */
  reached: boolean;
  /** The first window that an element was too late for. */
  missed: { readonly stage: Missed; readonly window: Window; readonly expiry: number } | undefined;
}

/** An element between two steps. */
export interface WindowedValue {
  value: unknown;
  /** As key text. */
  key: string | undefined;
  context: Context;
  readonly origin: Origin;
  /** Set when it stands for every sliding window that holds this span. */
  slice: Window | undefined;
  /** Set when the value has other users. Whoever hands it to a callback then undoes what that changes. */
  original: Original | undefined;
}

/** Whenever one element becomes several, each needs an id of its own. */
export function copyOf(item: WindowedValue, suffix: string | number, window = item.context.window): WindowedValue {
  const { value, key, origin, original } = item;
  const { time, pane, id } = item.context;
  return { value, key, context: { time, window, pane, id: `${id}.${suffix}` }, origin, slice: undefined, original };
}

/** Call it before an item's value gets a second user: a branch, a window, or another try. */
export function share(item: WindowedValue): void {
  item.original = new Original(item.value);
}

export function fail(origin: Origin, place: string, error: unknown): void {
  origin.failure ??= `${place}: ${messageOf(error)}`;
}

export function isOk(item: WindowedValue): boolean {
  return item.origin.failure === undefined;
}

/** Callbacks that depend on something outside use `RetryableError` to have the batch tried again. */
export function throwIfRetryable(error: unknown): void {
  if ((error as Error | undefined)?.name === 'RetryableError') throw error;
}
