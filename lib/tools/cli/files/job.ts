import { resolve } from 'node:path';
import { shardPaths } from '../../../connectors/files/write.ts';
import { STANDARD_OUTPUT } from '../../../formats/files/output-file.ts';
import { toEnvelope } from '../../../formats/json.ts';
import { canonicalText, partitionOf } from '../../../model/keys.ts';
import { entry, newList } from '../../../model/maps.ts';
import type { Plan } from '../../../pipeline/plan.ts';
import type { TimeSettings } from '../../../runners/batch/input-settings.ts';
import type { Report } from '../../../runners/batch/report.ts';
import type { Consumer } from '../../../runners/batch/run.ts';
import type { Outgoing } from '../../../runtime/output-rows.ts';
import { describePosition, type SetAside } from '../../../runtime/set-aside.ts';
import { formatCount, say } from '../shared/terminal.ts';
import { pathsByName, UsageError } from '../shared/usage.ts';
import { checkJsonName, Destinations, refuseOverwriting } from './destinations.ts';
import type { ReadFlags } from './read-flags.ts';

const REJECTIONS_SHOWN = 10;

export interface JobFlags extends ReadFlags, TimeSettings {
  readonly in?: string[];
  readonly out?: string[];
  readonly outShards?: number;
  readonly envelope?: boolean;
  readonly rejects?: string;
  readonly late?: string;
  readonly report?: string;
}

/** Runs `work` with its results going where the flags say. Gives the exit status. */
export async function runJob(
  plan: Plan,
  flags: JobFlags,
  sources: readonly string[],
  work: (consumer: Consumer) => Promise<Report>,
): Promise<number> {
  const targets = outputTargets(plan, flags);
  const allPaths = [...[...targets.values()].flat(2), ...recordPaths(flags)];
  refuseOverwriting(allPaths, sources);

  const destinations = new Destinations();
  let rejections = 0;
  const consumer: Consumer = {
    async onElements(output, elements) {
      for (const shards of targets.get(output) ?? []) {
        for (const [shard, ofShard] of dealOut(elements, shards.length))
          await destinations.write(
            shards[shard],
            ofShard.map(flags.envelope ? toEnvelope : (element) => element.value),
          );
      }
    },
    async onSetAside(records) {
      const ofKind = (kind: SetAside['kind']): SetAside[] => records.filter((record) => record.kind === kind);
      for (const { position, reason } of ofKind('rejected'))
        if (rejections++ < REJECTIONS_SHOWN) say(`${describePosition(position)}: ${reason}`);
      await destinations.write(flags.rejects, ofKind('rejected'));
      await destinations.write(flags.late, ofKind('late'));
    },
  };

  try {
    await destinations.open(allPaths);
    const report = await work(consumer);
    await destinations.write(flags.report, [report]);
    await destinations.finish();
    return summarize(plan, report, flags);
  } catch (error) {
    await destinations.abandon();
    throw error;
  }
}

/** For each output, the places it goes; for each place, its shards. */
function outputTargets(plan: Plan, { out = [], outShards }: JobFlags): Map<string, string[][]> {
  const paths = pathsByName('--out', out, plan.outputs);
  if (outShards !== undefined && [...paths.values()].flat().every((path) => path === STANDARD_OUTPUT))
    throw new UsageError('--out-shards splits files, and there are none. Add --out PATH.');
  const shardsOf = (path: string): string[] =>
    outShards === undefined || path === STANDARD_OUTPUT ? [path] : shardPaths(path, outShards);
  // A path given twice would get every element twice.
  const distinct = (given: string[]): string[] => [...new Map(given.map((path) => [resolve(path), path])).values()];
  return new Map(plan.outputs.map((name) => [name, distinct(paths.get(name) ?? [STANDARD_OUTPUT]).map(shardsOf)]));
}

function recordPaths(flags: JobFlags): string[] {
  return (['rejects', 'late', 'report'] as const).flatMap((flag) => {
    const path = flags[flag];
    if (path !== undefined) checkJsonName(`--${flag}`, path);
    return path ?? [];
  });
}

/** A key's elements go to one shard, and the same one in every run. */
function dealOut(elements: readonly Outgoing[], shards: number): Map<number, readonly Outgoing[]> {
  if (shards === 1) return new Map([[0, elements]]);
  const dealt = new Map<number, Outgoing[]>();
  for (const element of elements) {
    const text = element.key === undefined ? element.id : canonicalText(element.key);
    entry(dealt, partitionOf(text, shards), newList).push(element);
  }
  return dealt;
}

function summarize(plan: Plan, report: Report, flags: JobFlags): number {
  const counts = (['read', 'rejected', 'late', 'emitted'] as const).map(
    (name) => `${name} ${formatCount(report[name])}`,
  );
  if (report.duplicate > 0) counts.splice(1, 0, `duplicate ${formatCount(report.duplicate)}`);
  say(counts.join(', '));
  if (plan.setAside) return 0;
  if (report.late > 0 && flags.late === undefined) say('Late records were not counted. To keep them, add --late FILE.');
  if (report.rejected === 0 || flags.rejects !== undefined) return 0;
  say('Rejected records were not counted. To keep them and exit with 0, add --rejects FILE.');
  return 1;
}
