import { readRecords } from '../../../connectors/files/read.ts';
import type { FileKind } from '../../../formats/files/file-record.ts';
import { loadLookupRecords } from '../../../pipeline/load-lookup.ts';
import type { RowsByLookup } from '../../../pipeline/lookup.ts';
import { rowsIn } from '../../../pipeline/lookup-rows.ts';
import type { Plan } from '../../../pipeline/plan.ts';
import { printWarnings } from '../../../runners/batch/warnings.ts';
import { say } from '../shared/terminal.ts';
import type { FilesByName } from './job-files.ts';
import { type ReadFlags, toReadOptions } from './read-flags.ts';

const NAMES_ITS_FORMAT = /\.(csv|tsv|json|jsonl|ndjson|parquet)(\.gz)?$/i;

/** Loads the plan's lookups that have files, and adds to `kinds`. Call it first: even `time` may use a lookup. */
export async function loadLookupFiles(
  plan: Plan,
  files: FilesByName,
  flags: ReadFlags,
  kinds: Set<FileKind>,
): Promise<RowsByLookup> {
  printWarnings();
  for (const table of plan.lookups) {
    const paths = files.get(table.name);
    if (!paths) continue;
    // Where a lookup's file says what it is, --format was meant for the events.
    const isForEvents = flags.format === 'set-aside' || paths.every((path) => NAMES_ITS_FORMAT.test(path));
    const records = readRecords(paths, {
      ...toReadOptions(isForEvents ? { ...flags, format: undefined } : flags),
      input: table.input,
      onNote: say,
      onKind: (kind) => kinds.add(kind),
    });
    table.rows = await loadLookupRecords(table, records);
  }
  return rowsIn(plan);
}
