import { refuseExtra } from '../arguments.ts';
import { PipelineError, show } from '../errors.ts';
import { Original } from '../original.ts';
import type { Json } from '../storable.ts';
import type { Context } from '../windows/pane.ts';

/**
 * Folds elements into a result. Elements are added in any order and accumulators merge in any order,
 * so the result must not depend on either.
 */
export interface CombinerDefinition<T, A, R> {
  create: () => A;
  /** May change `accumulator`. */
  add: (accumulator: A, element: T, context: Context) => A;
  /** May change either accumulator. */
  merge: (a: A, b: A) => A;
  result: (accumulator: A) => R;
  /** Change it when the accumulator's shape changes, so that old state is refused rather than misread. */
  version?: string | number;
}

/** Orders the elements of one millisecond, member by member. */
export type Place = readonly (string | number)[];

export interface Combiner<T, R> {
  /** Equal descriptions mean accumulators that can be merged. */
  readonly description: string;
  /** @internal Whether it is known not to throw in `merge`, and not to change an element that it has kept. */
  readonly isBuiltIn?: boolean;
  /** @internal Set on an object of combiners. */
  readonly parts?: Readonly<Record<string, Combiner<T, unknown>>>;
  /** @internal Told the format in which its stage was first stored, which its keys must keep. */
  readonly useFormat?: (format: number) => void;
  /** @internal Whether a stored accumulator has a shape that format 1 lacks, which an older release would misread. */
  readonly needsFormat2?: (stored: Json) => boolean;
  readonly create: () => unknown;
  readonly add: (accumulator: unknown, element: T, context: Context) => unknown;
  /** @internal Used in place of `add`, by a combiner that tells apart the elements of one millisecond. */
  readonly addAt?: (accumulator: unknown, element: T, context: Context, place: Place) => unknown;
  readonly merge: (a: unknown, b: unknown) => unknown;
  readonly result: (accumulator: unknown) => R;
}

export function builtIn<T, A, R>(description: string, definition: CombinerDefinition<T, A, R>): Combiner<T, R> {
  return { ...definition, description, isBuiltIn: true } as Combiner<T, R>;
}

/** A combiner of your own. Its accumulator may hold plain data, BigInt, Map, Set, Date and bytes. */
export function combiner<T, A, R>(definition: CombinerDefinition<T, A, R>, ...extra: []): Combiner<T, R> {
  refuseExtra('combiner', extra, 'Give one object, { create, add, merge, result, version }.');
  for (const verb of ['create', 'add', 'merge', 'result'] as const)
    checkFunction(`combiner's ${verb}`, definition?.[verb]);
  checkVersion('combiner', definition);
  const returned = (verb: string, accumulator: A, given: A): A => {
    if (accumulator !== undefined || given === undefined) return accumulator;
    throw new PipelineError(`The combiner's ${verb} returned nothing. Return the accumulator.`);
  };
  // With `create: () => EMPTY`, an `add` that changes its accumulator would add to every group.
  let isShared: boolean | undefined;
  const checked = builtIn<T, A, R>(`combiner(${definition.version ?? ''})`, {
    create() {
      const accumulator = definition.create();
      isShared ??= accumulator === definition.create();
      return isShared && typeof accumulator === 'object' ? Original.copy(accumulator) : accumulator;
    },
    add: (accumulator, element, context) => returned('add', definition.add(accumulator, element, context), accumulator),
    merge: (a, b) => returned('merge', definition.merge(a, b), a),
    result: (accumulator) => definition.result(accumulator),
  });
  return { ...checked, isBuiltIn: false };
}

/** Other members are the definition's own, which its functions may use through `this`. */
export function checkVersion(place: string, definition: { version?: unknown }): void {
  const { version } = definition;
  if (typeof version === 'object' && String(version) === String({}))
    throw new PipelineError(`${place}'s version is ${show(version)}. Give a number or text.`);
  const misspelt = Object.keys(definition).find((name) => /^v[ersion]{5,7}$/i.test(name));
  if (version === undefined && misspelt !== undefined && misspelt !== 'version')
    throw new PipelineError(`${place} has no option ${show(misspelt)}. Did you mean version?`);
}

export function checkFunction(place: string, value: unknown): void {
  if (typeof value !== 'function') throw new PipelineError(`${place} got ${show(value)}. Give a function.`);
}

export function isCombiner(value: unknown): value is Combiner<unknown, unknown> {
  return typeof (value as Combiner<unknown, unknown> | undefined)?.add === 'function';
}
