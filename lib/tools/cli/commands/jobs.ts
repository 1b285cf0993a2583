import { type Command, InvalidArgumentError, Option } from 'commander';
import { TimeZone } from '../../../model/time-zone.ts';
import { withReadOptions } from '../files/read-flags.ts';
import { repeated, type SetStatus, wholeNumber } from '../shared/usage.ts';

/** The commands that run a pipeline over files. */
export function addJobCommands(program: Command, setStatus: SetStatus): void {
  withRunOptions(program.command('run').description('run a pipeline over files; nothing is late'))
    .argument('<pipeline>', 'a .ts, .js or .mjs file whose default export is a pipeline')
    .action(async (file, flags) => setStatus(await (await import('../run/run.ts')).run(file, flags)));

  withJobOptions(
    program.command('replay').description('stream files or a script through the real handlers on a virtual clock'),
  )
    .argument('<pipeline>', 'a .ts, .js or .mjs file whose default export is a pipeline')
    .addOption(
      new Option('--script <file>', 'JSON Lines of add, watermark and wait').conflicts([
        'shards',
        'batchSize',
        'arrival',
      ]),
    )
    .option('--shards <n>', 'record i goes to shard i mod n (default: 1)', wholeNumber(1, 1000))
    .option('--batch-size <n>', 'records per invocation (default: 100)', wholeNumber(1, 10_000))
    .option('--arrival <field>', 'the field with the arrival time (default: the newest event time so far)')
    .addOption(
      new Option('--on <place>', 'local starts the Kinesis and DynamoDB emulators')
        .choices(['memory', 'local'])
        .default('memory'),
    )
    .option('--faults <seed>', 'crash, delay, repeat and throttle calls; the results must not change', wholeNumber(0))
    .option('--html <file>', 'draw the events, watermarks, windows and panes in one page')
    .action(async (file, flags) => setStatus(await (await import('../replay/replay.ts')).replay(file, flags)));
}

export function withJobOptions(command: Command): Command {
  command
    .option(
      '--in <[name=]path>',
      'a file, folder or glob for an input or a lookup; - is standard input; repeats',
      repeated,
    )
    .option(
      '--out <[name=]path>',
      'a .jsonl, .csv, .tsv or .parquet file for an output (default: standard output); repeats',
      repeated,
    )
    .option('--out-shards <n>', 'split each output file in n, by key', wholeNumber(1, 256))
    .option('--envelope', 'write each element as { id, time, window, pane, value }')
    .option('--rejects <file>', 'keep rejected records here')
    .option('--late <file>', 'keep late records here')
    .option('--report <file>', 'write the counts here as JSON')
    .option('--time-zone <zone>', "the IANA zone of times that name none (default: the input's, or UTC)", timeZone)
    .addOption(
      new Option('--date-order <order>', 'which comes first in a date like 03/04/2024').choices(['dmy', 'mdy']),
    );
  return withReadOptions(command);
}

export function withRunOptions(command: Command): Command {
  return withJobOptions(command).option(
    '--workers <n>',
    'threads for large JSON Lines files (default: one per core)',
    wholeNumber(1, 256),
  );
}

function timeZone(name: string): string {
  try {
    return new TimeZone(name).name;
  } catch {
    throw new InvalidArgumentError('Give an IANA zone, such as Europe/Berlin.');
  }
}
