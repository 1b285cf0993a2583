import { refuseExtra } from '../arguments.ts';
import { compareContents } from '../keys.ts';
import { append } from '../maps.ts';
import type { Context } from '../windows/pane.ts';
import { builtIn, type Combiner, checkFunction, type Place } from './combiner.ts';

/** One from format 1 has no place, and so comes before any that has. */
type Dated<V> = [time: number, value: V, place?: Place];

function comparePlaces(a: Place = [], b: Place = []): number {
  for (let i = 0; i < a.length && i < b.length; i++) {
    if (a[i] !== b[i]) return (a[i] as string | number) < (b[i] as string | number) ? -1 : 1;
  }
  return a.length - b.length;
}

function compare<V>(a: Dated<V>, b: Dated<V>): number {
  return a[0] - b[0] || comparePlaces(a[2], b[2]) || compareContents(b[1], a[1]);
}

/**
 * The value from the element with the latest event time, or null if there are no values. Within a millisecond it goes
 * by the time's further digits, and then by position in the source.
 */
export function latest<T, V>(
  field: (element: T, context: Context) => V,
  ...extra: []
): Combiner<T, NonNullable<V> | null> {
  return byEventTime('latest', 1, field, extra);
}

/** The twin of `latest`: the value from the element with the earliest event time, or null if there are no values. */
export function earliest<T, V>(
  field: (element: T, context: Context) => V,
  ...extra: []
): Combiner<T, NonNullable<V> | null> {
  return byEventTime('earliest', -1, field, extra);
}

function byEventTime<T, V>(
  name: string,
  direction: 1 | -1,
  field: (element: T, context: Context) => V,
  extra: readonly unknown[],
): Combiner<T, NonNullable<V> | null> {
  refuseExtra(name, extra, 'It goes by event time. To go by another value, use top(1, rank).');
  checkFunction(name, field);
  type Kept = Dated<NonNullable<V>>[];
  const merge = (a: Kept, b: Kept): Kept => (b[0] && (!a[0] || direction * compare(b[0], a[0]) > 0) ? b : a);
  const addAt = (kept: unknown, element: T, context: Context, place?: Place): Kept => {
    const value = field(element, context);
    if (value === null || value === undefined) return kept as Kept;
    return merge(kept as Kept, [place ? [context.time, value, place] : [context.time, value]]);
  };
  const combiner = builtIn<T, Kept, NonNullable<V> | null>(name, {
    create: () => [],
    add: (kept, element, context) => addAt(kept, element, context),
    merge,
    result: (kept) => kept[0]?.[1] ?? null,
  });
  return { ...combiner, addAt };
}

/** All the elements, in the order that `earliest` and `latest` go by. `check` throws for one that cannot be taken. */
export function inEventOrder<T>(description: string, check: (element: T) => void): Combiner<T, T[]> {
  const addAt = (all: unknown, element: T, { time }: Context, place: Place = []): Dated<T>[] => {
    check(element);
    (all as Dated<T>[]).push([time, element, place]);
    return all as Dated<T>[];
  };
  const combiner = builtIn<T, Dated<T>[], T[]>(description, {
    create: () => [],
    add: (all, element, context) => addAt(all, element, context),
    merge: append,
    result: (all) => all.sort(compare).map(([, element]) => element),
  });
  return { ...combiner, addAt };
}
