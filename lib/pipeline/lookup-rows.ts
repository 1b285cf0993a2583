import type { RowsByLookup } from './lookup.ts';
import type { Plan } from './plan.ts';

/** The tables that a plan has loaded. */
export function rowsIn({ lookups }: Plan): RowsByLookup {
  return new Map(lookups.flatMap(({ name, rows }) => (rows ? [[name, rows]] : [])));
}

/** Gives a plan the tables that were loaded for another build of its pipeline. */
export function setRows({ lookups }: Plan, rows: RowsByLookup | undefined): void {
  for (const table of lookups) table.rows = rows?.get(table.name);
}
