import type { Combiner } from '../model/combiners/combiner.ts';
import type { Context } from '../model/windows/pane.ts';
import type { Windowing } from '../model/windows/window.ts';
import type { OutputIn, Outputs, ProcessDefinition } from '../operators/process/definition.ts';
import type { WindowOptions } from './flow.ts';
import type { CombineOptions } from './grouping.ts';

export type { ProcessContext, ProcessDefinition } from '../operators/process/definition.ts';

/** What a grouping gives for one key. */
export interface Grouped<K, V> {
  key: K;
  value: V;
}

/** What `withSide` gives for one element. */
export interface WithSide<T, S> {
  value: T;
  side: S[];
}

/** Any kind of collection of `T`. */
export interface ElementsOf<T> {
  map(mapper: (element: T) => unknown): unknown;
  output(name: string): void;
}

/** Gives one result per element, in order. An `Error` in a result's place rejects that element's record. */
export type BatchMapper<T, U> = (elements: T[], contexts: Context[]) => Promise<readonly U[]> | readonly U[];

interface Steps<T, K> {
  /** Keeps the elements for which `keep` is true. */
  filter(keep: (element: T, context: Context) => unknown): this;
  /** Assigns elements to windows, for the groupings that follow. */
  window(windows: Windowing, options?: WindowOptions): this;
  /** Says what the next grouping groups by. */
  keyBy<Key>(key: (element: T, context: Context) => Key): KeyedCollection<Key, T>;
  /** Adds a reusable piece of pipeline. */
  apply<R>(piece: (collection: this) => R): R;
  /** Folds each key's window with a combiner, or an object of them. Its state is stored under `name`. */
  combine<R>(
    name: string,
    combiner: Combiner<T, R> | { [Name in keyof R]: Combiner<T, R[Name]> },
    options?: CombineOptions,
  ): GroupedCollection<K, R>;
  /** Sends the elements to whatever `name` is bound to. */
  output(name: string): void;
}

/** Elements with no key. `combine` spans all of them. */
export interface Collection<T> extends Steps<T, null> {
  filter<U extends T>(keep: (element: T, context: Context) => element is U): Collection<U>;
  filter(keep: (element: T, context: Context) => unknown): this;
  map<U>(mapper: (element: T, context: Context) => U): Collection<U>;
  flatMap<U>(mapper: (element: T, context: Context) => Iterable<U>): Collection<U>;
  mapBatch<U>(mapper: BatchMapper<T, U>): Collection<Exclude<U, Error>>;
  union<U = T>(...others: Collection<U>[]): Collection<T | U>;
  /** Gives each element with all of `side`'s elements of the same window. Its state is stored under `name`. */
  withSide<S>(name: string, side: ElementsOf<S>): Collection<WithSide<T, S>>;
}

/** Elements that carry a key through the per-element steps. */
export interface KeyedCollection<K, T> extends Steps<T, K> {
  filter<U extends T>(keep: (element: T, context: Context) => element is U): KeyedCollection<K, U>;
  filter(keep: (element: T, context: Context) => unknown): this;
  map<U>(mapper: (element: T, context: Context) => U): KeyedCollection<K, U>;
  flatMap<U>(mapper: (element: T, context: Context) => Iterable<U>): KeyedCollection<K, U>;
  mapBatch<U>(mapper: BatchMapper<T, U>): KeyedCollection<K, Exclude<U, Error>>;
  union<U = T>(...others: KeyedCollection<K, U>[]): KeyedCollection<K, T | U>;
  /** Lists each key's elements per window, in no set order. Its state is stored under `name`. */
  group(name: string): GroupedCollection<K, T[]>;
  /** Gives each element with all of `side`'s elements of the same window. Its state is stored under `name`. */
  withSide<S>(name: string, side: ElementsOf<S>): KeyedCollection<K, WithSide<T, S>>;
  /** Takes each key's events in event-time order, with state and timers. Its state is stored under `name`. */
  process<S = Record<string, unknown>, FromEvent extends Outputs = undefined, FromTimer extends Outputs = undefined>(
    name: string,
    definition: ProcessDefinition<K, T, S, FromEvent, FromTimer>,
  ): KeyedCollection<K, OutputIn<FromEvent | FromTimer>>;
}

declare const grouped: unique symbol;

/** The panes of a grouping. `coGroup` joins them by their key; a further `combine` needs `keyBy` again. */
export interface GroupedCollection<K, V> extends Collection<Grouped<K, V>> {
  readonly [grouped]: true;
}

/** Either kind of collection that `coGroup` takes. */
export type Joinable = { group(name: string): unknown } | { readonly [grouped]: true };

export type GroupOf<C> =
  C extends GroupedCollection<infer K, infer V>
    ? Grouped<K, V>
    : C extends KeyedCollection<infer K, infer T>
      ? Grouped<K, T>
      : never;

export type CoGrouped<Sides> = GroupedCollection<
  GroupOf<Sides[keyof Sides]>['key'],
  { [Side in keyof Sides]: GroupOf<Sides[Side]>['value'][] }
>;
