import { checkName, checkOptionNames, refuseExtra } from '../model/arguments.ts';
import { PipelineError, show } from '../model/errors.ts';
import { CollectionBuilder } from '../pipeline/builder.ts';
import type { Collection } from '../pipeline/collection.ts';
import { groupingsOf } from '../pipeline/flow.ts';
import { flowOf } from '../pipeline/sides.ts';
import { inputsOf } from '../runtime/graph.ts';
import { Compilation, type SqlOptions } from './compile/compilation.ts';
import { toRecords } from './compile/output.ts';
import { compileQuery } from './compile/query.ts';
import { readStatement } from './syntax/statement.ts';

export type { SqlOptions };

/** Runs a query over collections, given by table name. The rows are taken on trust to be of type `Row`. */
export function sql<Row = Record<string, unknown>>(
  query: string,
  tables: Readonly<Record<string, Pick<Collection<unknown>, 'output'>>>,
  options: SqlOptions = {},
  ...extra: []
): Collection<Row> {
  if (typeof query !== 'string') throw new PipelineError(`sql got ${show(query)}. Give the text of a query first.`);
  checkOptionNames('sql', options, ['name', 'trigger', 'allowedLateness', 'mode', 'timeZone']);
  refuseExtra('sql', extra, 'Give all tables in one object, and the options in another.');
  if (options.name !== undefined) checkName('a query', options.name);
  const given = tables instanceof CollectionBuilder ? [] : Object.entries(tables ?? {});
  if (given.length === 0) throw new PipelineError('sql has no tables. Give collections by name, such as { visits }.');
  const flows = new Map(given.map(([name, table]) => [name, flowOf(`The table ${show(name)} of sql`, table)]));

  for (const flow of flows.values())
    for (const input of flow.sources.flatMap(inputsOf))
      input.isSqlTable ||= flow.fields === undefined && groupingsOf(flow).length === 0;

  const statement = readStatement(query);
  const compilation = new Compilation(flows, options, statement.doubleQuotesAreText);
  const relation = compileQuery(compilation, statement.query, []);
  return new CollectionBuilder(toRecords(compilation, relation)) as unknown as Collection<Row>;
}
