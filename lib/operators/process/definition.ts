import type { Duration } from '../../model/time.ts';

/** The second argument of `onEvent` and `onTimer`. */
export interface ProcessContext<K, S> {
  readonly key: K;
  /** The event's or timer's time, in epoch ms. */
  readonly time: number;
  /** The key's state, to change in place. It may hold plain data, BigInt, Map, Set, Date and bytes. */
  state: S;
  /** Has `onTimer` called with `tag` at an event time. Setting a tag again moves its timer. */
  setTimer(tag: string, time: number | Date): void;
  clearTimer(tag: string): void;
  /** Drops the key's state and timers. A `state` that you took from the context before can still be read. */
  clear(): void;
}

/** A list of outputs, or nothing. */
// biome-ignore lint/suspicious/noConfusingVoidType: a callback with no `return` has the type void.
export type Outputs<U = unknown> = readonly U[] | undefined | void;

export type OutputIn<Returned> = Returned extends readonly (infer U)[] ? U : never;

/** What `process` does with each key's events, which come in event-time order. The last two are what the callbacks return. */
export interface ProcessDefinition<
  K,
  T,
  S,
  FromEvent extends Outputs = Outputs,
  FromTimer extends Outputs = FromEvent,
> {
  /** Makes the state of a key that has none. By default it is an empty object. */
  state?: () => S;
  onEvent(event: T, context: ProcessContext<K, S>): FromEvent;
  onTimer?(tag: string, context: ProcessContext<K, S>): FromTimer;
  /** State with no timer goes this long after its key's last event. By default it stays. */
  ttl?: Duration;
  /** Change it when the state's shape changes, so that old state is refused rather than misread. */
  version?: string | number;
}

export type AnyProcess = ProcessDefinition<unknown, unknown, unknown>;
