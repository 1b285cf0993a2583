import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { isPlainJsonLines } from '../../../formats/files/file-kind.ts';
import type { FileKind } from '../../../formats/files/file-record.ts';
import type { Plan } from '../../../pipeline/plan.ts';
import { processRecords } from '../../../runners/batch/files.ts';
import { lineNumberer, RANGE_BYTES, rangesOf } from '../../../runners/batch/ranges.ts';
import { type Report, toReport } from '../../../runners/batch/report.ts';
import { type Consumer, runBatch } from '../../../runners/batch/run.ts';
import { type Recipe, WorkerPool } from '../../../runners/batch/worker-pool.ts';
import type { Findings } from '../../../runtime/audit.ts';
import type { BundleOutput } from '../../../runtime/bundle-output.ts';
import type { Input } from '../../../runtime/graph.ts';
import { inputRecords } from '../files/input-records.ts';
import { Progress } from '../files/progress.ts';
import { noteUnusedReadFlags, type ReadFlags, toReadOptions } from '../files/read-flags.ts';

/** Less than this is done before a worker has started. */
const BYTES_PER_THREAD = 2 * RANGE_BYTES;

export interface RunFlags extends ReadFlags {
  readonly workers?: number;
}

/** Runs a plan over files, by input name. Plain JSON Lines are shared out among threads. `kinds` are those of files read before. */
export async function runFiles(
  plan: Plan,
  recipe: Recipe,
  files: ReadonlyMap<string, readonly string[]>,
  flags: RunFlags,
  consumer: Consumer,
  kinds = new Set<FileKind>(),
): Promise<Report> {
  const arrival = Date.now();
  const progress = Progress.onTerminal([...files.values()].flat());
  const recordsOf = inputRecords(files, flags, kinds, progress);
  const splittable = new Map<Input, readonly string[]>();
  for (const input of plan.inputs) {
    const paths = files.get(input.name) ?? [];
    if (await canSplit(input, paths, flags)) splittable.set(input, paths);
  }
  const bytes = [...splittable.values()].flat().reduce((total, path) => total + statSync(path).size, 0);
  const pool = new WorkerPool(
    recipe,
    Math.min(flags.workers ?? availableParallelism(), Math.ceil(bytes / BYTES_PER_THREAD)),
  );

  async function* outputsOf(input: Input, audits: Findings): AsyncGenerator<BundleOutput> {
    const source = { plan, input, arrival };
    const paths = splittable.get(input);
    if (!paths) yield* processRecords(source, recordsOf(input));
    else {
      kinds.add('other');
      const numbered = lineNumberer();
      // What a worker observes is lost to the audits.
      for await (const [range, ofRange] of pool.process(source, paths.flatMap(rangesOf), () => !audits.areSettled())) {
        progress?.advance(range.end - range.start, ofRange.result.counters.read);
        yield numbered(range, ofRange);
      }
    }
    if (input !== plan.inputs.at(-1)) return;
    noteUnusedReadFlags(flags, kinds);
    await pool.close();
  }

  try {
    return toReport(await runBatch(plan, outputsOf, consumer));
  } finally {
    await pool.close();
  }
}

/** A record that waits for a stage needs its line's number, which a range does not know. */
async function canSplit(input: Input, paths: readonly string[], flags: ReadFlags): Promise<boolean> {
  if (input.recordStage) return false;
  const options = { ...toReadOptions(flags), input };
  for (const path of paths)
    if (!(await isPlainJsonLines(path, options).catch(() => false)) || statSync(path).size === 0) return false;
  return true;
}
