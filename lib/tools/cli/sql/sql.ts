import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { messageOf, TidemarkError } from '../../../model/errors.ts';
import type { DateOrder } from '../../../model/event-time.ts';
import { type Pipeline, pipeline } from '../../../pipeline/pipeline.ts';
import { withInputSettings } from '../../../runners/batch/input-settings.ts';
import type { Consumer } from '../../../runners/batch/run.ts';
import { sql } from '../../../sql/index.ts';
import { UnknownTable } from '../../../sql/syntax/errors.ts';
import { dateOrderIn } from '../files/file-times.ts';
import { type JobFlags, runJob } from '../files/job.ts';
import { jobFiles } from '../files/job-files.ts';
import { type RunFlags, runFiles } from '../run/run-files.ts';
import { clearStatus } from '../shared/terminal.ts';
import { UsageError } from '../shared/usage.ts';
import { TablePrinter } from './sql-table.ts';

export async function runQuery(queryOrFile: string, flags: JobFlags & RunFlags): Promise<number> {
  const isFile = /\.sql$/i.test(queryOrFile) && (existsSync(queryOrFile) || !/\s/.test(queryOrFile));
  const query = isFile ? await readQuery(queryOrFile) : queryOrFile;
  const args = (flags.in ?? []).map(withTableName);
  if (args.length === 0)
    throw new UsageError('The query has no files. Add --in PATH, or --in NAME=PATH for each table.');
  const names = [...new Set(args.map((arg) => arg.slice(0, arg.indexOf('='))))];
  const stated = withNamingHint(() => queryPipeline(query, names, flags.timeZone, flags.dateOrder));
  const { inputs: files } = await jobFiles(stated.plan, args);
  const dateOrder = flags.dateOrder ?? (await dateOrderIn([...files.values()].flat(), flags));
  const recipe = { module: import.meta.url, args: [query, names, flags.timeZone, dateOrder] as const };
  const { plan } = dateOrder === flags.dateOrder ? stated : queryPipeline(...recipe.args);

  return runJob(plan, flags, [...(isFile ? [queryOrFile] : []), ...[...files.values()].flat()], async (consumer) => {
    const isRead = process.stdout.isTTY && !flags.out?.length && !flags.envelope;
    const table = isRead ? new TablePrinter(show) : undefined;
    const toTable: Consumer['onElements'] = (_output, elements) => table?.add(elements.map((element) => element.value));
    const report = await runFiles(plan, recipe, files, flags, table ? { ...consumer, onElements: toTable } : consumer);
    table?.flush();
    return report;
  });
}

function withNamingHint(build: () => Pipeline): Pipeline {
  try {
    return build();
  } catch (error) {
    if (!(error instanceof UnknownTable)) throw error;
    throw new TidemarkError(`${error.message}\nTo name a file's table, write --in NAME=PATH.`);
  }
}

function show(text: string): void {
  clearStatus();
  process.stdout.write(text);
}

/** The default export, so that worker threads can build it too. */
export default function queryPipeline(
  query: string,
  tableNames: readonly string[],
  timeZone?: string,
  dateOrder?: DateOrder,
): Pipeline {
  const built = pipeline('sql', (p) => {
    sql(query, Object.fromEntries(tableNames.map((name) => [name, p.input(name, { dateOrder })])), { timeZone }).output(
      'rows',
    );
  });
  const opensWrappers = !/\brecords\b/i.test(query);
  return withInputSettings(built, () => ({ opensWrappers }));
}

async function readQuery(file: string): Promise<string> {
  try {
    return await readFile(file, 'utf8');
  } catch (error) {
    throw new TidemarkError(
      `Cannot read the query in ${file}: ${messageOf(error)}. Give a .sql file, or the query itself.`,
    );
  }
}

/** A path may hold `=`, as Hive-style folders do. */
function withTableName(arg: string): string {
  const firstPart = arg.split(/[\\/]/)[0] ?? '';
  return /^[\p{L}\p{N}_-]+=/u.test(arg) && !existsSync(firstPart) ? arg : `PCOLLECTION=${arg}`;
}
