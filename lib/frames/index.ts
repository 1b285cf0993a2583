import { type ColumnTable, from } from 'arquero';
import { checkName, refuseExtra } from '../model/arguments.ts';
import { checkFunction } from '../model/combiners/combiner.ts';
import { inEventOrder } from '../model/combiners/latest.ts';
import { show, ValueError } from '../model/errors.ts';
import { isPlain } from '../model/storable.ts';
import type { Context } from '../model/windows/pane.ts';
import { CollectionBuilder } from '../pipeline/builder.ts';
import type { Collection, ElementsOf, Grouped } from '../pipeline/collection.ts';
import { addGrouping } from '../pipeline/grouping.ts';
import { flowOf } from '../pipeline/sides.ts';
import { refusePromise } from '../runtime/steps.ts';

/**
 * For `apply`. Hands each key and window's events to `transform` as an Arquero table, in event-time order, and gives the
 * rows of the table that it returns. Its state is stored under `name`.
 */
export function frame<Row = Record<string, unknown>>(
  name: string,
  transform: (table: ColumnTable, context: Context & { readonly key: unknown }) => { objects(): object[] },
  ...extra: []
): (collection: ElementsOf<object>) => Collection<Row> {
  checkName('a frame', name);
  const place = `frame '${name}'`;
  checkFunction(place, transform);
  refuseExtra(place, extra, 'The key comes from keyBy, and the windows from window().');

  function rowsOf(pane: unknown, context: Context): object[] {
    const { key, value: events } = pane as Grouped<unknown, object[]>;
    // A pane whose events have all been withdrawn has no columns to work on.
    if (events.length === 0) return [];
    const table = refusePromise(transform(from(events, columnsOf(events)), { ...context, key })) as ColumnTable;
    if (typeof table?.objects === 'function') return table.objects();
    throw new ValueError(`the callback gave ${show(table)}. Give an Arquero table.`);
  }

  return (collection) => {
    const panes = addGrouping(flowOf(place, collection), name, inEventOrder('frame', checkRow));
    const step = panes.graph.addStep([panes.step], { kind: 'flatMap', callback: rowsOf }, place);
    return new CollectionBuilder({ ...panes, step, shape: 'plain', fields: 'unknown' }) as never;
  };
}

function checkRow(event: unknown): void {
  if (typeof event !== 'object' || event === null || !isPlain(event))
    throw new ValueError(`${show(event)} cannot be a row of a table. Map it to a plain object first.`);
  if (Object.hasOwn(event, '__proto__'))
    throw new ValueError("Arquero cannot have a column named '__proto__'. Rename it.");
}

/** Arquero would take only the fields of the first row. */
function columnsOf(events: readonly object[]): string[] {
  const names = new Set<string>();
  for (const event of events) for (const name of Object.keys(event)) names.add(name);
  return [...names];
}
