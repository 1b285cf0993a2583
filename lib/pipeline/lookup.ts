import type { StandardSchemaV1 } from '@standard-schema/spec';
import { checkName, checkOptionNames } from '../model/arguments.ts';
import { checkFunction } from '../model/combiners/combiner.ts';
import { PipelineError } from '../model/errors.ts';
import { canonicalText } from '../model/keys.ts';
import { fromStorable, type Json } from '../model/storable.ts';
import type { Input } from '../runtime/graph.ts';
import { makeInput } from './input.ts';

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
    this.name = name;
    this.keyOf = options.key;
    this.input = makeInput(name, { schema: options.schema });
  }

  get(key: unknown): unknown {
    if (!this.rows) throw new PipelineError(`Lookup '${this.name}' has no rows yet. Call get in a step's callback.`);
    const row = this.rows.get(canonicalText(key));
    return row === undefined ? undefined : fromStorable(row);
  }
}
