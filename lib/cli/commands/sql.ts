import { type Command, InvalidArgumentError, Option } from 'commander';
import { TimeZone } from '../../model/time-zone.ts';
import type { SetStatus } from '../usage.ts';
import { withRunOptions } from './jobs.ts';

export function addSqlCommand(program: Command, setStatus: SetStatus): void {
  withRunOptions(
    program.command('sql').description('run a query over files; the table is PCOLLECTION, or the name in --in'),
  )
    .argument('<query>', 'SQL in the Calcite or ZetaSQL dialect, or a .sql file')
    .option('--time-zone <zone>', 'the IANA zone in which timestamps are read and written (default: UTC)', timeZone)
    .addOption(
      new Option('--date-order <order>', 'which comes first in a date like 03/04/2024').choices(['dmy', 'mdy']),
    )
    .action(async (query, flags) => setStatus(await (await import('../sql.ts')).runQuery(query, flags)));
}

function timeZone(name: string): string {
  try {
    new TimeZone(name);
    return name;
  } catch {
    throw new InvalidArgumentError('Give an IANA zone, such as Europe/Berlin.');
  }
}
