import type { FileKind } from '../../../formats/files/file-record.ts';
import { setRows } from '../../../pipeline/lookup-rows.ts';
import { withTimes } from '../../../runners/batch/input-settings.ts';
import { timesOf } from '../files/file-times.ts';
import { type JobFlags, runJob } from '../files/job.ts';
import { allPaths, jobFiles } from '../files/job-files.ts';
import { loadLookupFiles } from '../files/lookup-files.ts';
import { importPipeline, withCompiled } from '../shared/import-source.ts';
import { type RunFlags, runFiles } from './run-files.ts';

export function run(pipelineFile: string, flags: JobFlags & RunFlags): Promise<number> {
  return withCompiled(pipelineFile, async (module) => {
    const pipeline = await importPipeline(pipelineFile, module);
    const files = await jobFiles(pipeline.plan, flags.in ?? []);
    const kinds = new Set<FileKind>();
    const lookups = await loadLookupFiles(pipeline.plan, files.lookups, flags, kinds);
    const times = await timesOf(pipeline.plan, files.inputs, flags);
    const { plan } = withTimes(pipeline, times);
    setRows(plan, lookups);
    return runJob(plan, flags, [pipelineFile, ...allPaths(files)], (consumer) =>
      runFiles(plan, { module, times, lookups }, files.inputs, flags, consumer, kinds),
    );
  });
}
