import type { StandardSchemaV1 } from '@standard-schema/spec';
import { checkName, checkOptionNames } from '../model/arguments.ts';
import { checkFunction } from '../model/combiners/combiner.ts';
import { RetryableError, show } from '../model/errors.ts';
import { canonicalText } from '../model/keys.ts';
import { fromStorable, type Json } from '../model/storable.ts';
import { warnOnce } from '../model/warnings.ts';
import type { Input } from '../runtime/graph.ts';
import { checkSchema, makeInput } from './input.ts';

/** A table in memory, which any callback may read. */
export interface Lookup<K, Row> {
  /** A copy of the row with this key, if there is one. Keys are compared by value. */
  get(key: K): Row | undefined;
}

export interface LookupOptions {
  readonly key: (row: unknown) => unknown;
  readonly schema?: StandardSchemaV1;
}

/** By key text, in their stored form. */
export type LookupRows = ReadonlyMap<string, Json>;

/** By lookup name. It is plain data, so that it can be sent to a thread. */
export type RowsByLookup = ReadonlyMap<string, LookupRows>;

/** It is retryable because no record is at fault: the steps pass such an error on, and set nothing aside. */
export class LookupNotLoaded extends RetryableError {
  constructor(lookup: string) {
    super(
      `Lookup '${lookup}' has no rows here. They are loaded when the pipeline runs, so call get only in a step's ` +
        "callback, and keep the lookup in a const inside pipeline()'s function.",
    );
  }
}

/** A `p.lookup`. A runner gives it its rows before any callback runs. */
export class LookupTable {
  readonly name: string;
  readonly keyOf: LookupOptions['key'];
  /** How its rows are decoded and checked. It is not among the plan's inputs. */
  readonly input: Input;
  rows: LookupRows | undefined;

  constructor(name: string, options: LookupOptions) {
    checkName('a lookup', name);
    const place = `lookup '${name}'`;
    checkOptionNames(place, options, ['key', 'schema']);
    checkFunction(`key of ${place}`, options.key);
    checkSchema(place, options.schema);
    this.name = name;
    this.keyOf = options.key;
    this.input = makeInput(name, { schema: options.schema });
  }

  get(key: unknown): unknown {
    if (!this.rows) throw new LookupNotLoaded(this.name);
    const row = this.rows.get(canonicalText(key));
    if (row !== undefined) return fromStorable(row);
    this.#warnOfOtherType(key, this.rows);
    return undefined;
  }

  /** A CSV column of digits is read as numbers, and would otherwise miss every id in text without a word. */
  #warnOfOtherType(key: unknown, rows: LookupRows): void {
    const twin = typeof key === 'number' ? String(key) : typeof key === 'string' ? Number(key) : undefined;
    if (twin === undefined || String(twin) !== String(key) || !rows.has(canonicalText(twin))) return;
    warnOnce(
      this,
      () =>
        `Lookup '${this.name}' has no row for ${show(key)}, but has one for ${show(twin)}. Text never equals a number: ` +
        'convert one of them, or give the lookup a schema.',
    );
  }
}
