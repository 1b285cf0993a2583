import { findFiles } from '../../../connectors/files/find-files.ts';
import { readRecords } from '../../../connectors/files/read.ts';
import { asBuffer } from '../../../formats/bytes.ts';
import type { FileKind } from '../../../formats/files/file-record.ts';
import { createOutputFile } from '../../../formats/files/output-file.ts';
import { parseJson } from '../../../formats/json.ts';
import { decodeMarked } from '../../../formats/payload/marked.ts';
import { messageOf, TidemarkError } from '../../../model/errors.ts';
import { setRows } from '../../../pipeline/lookup-rows.ts';
import type { Plan } from '../../../pipeline/plan.ts';
import { withTimes } from '../../../runners/batch/input-settings.ts';
import type { Report } from '../../../runners/batch/report.ts';
import { arrivalField } from '../../../runners/replay/arrivals.ts';
import { playRecording } from '../../../runners/replay/play-recording.ts';
import { playScript } from '../../../runners/replay/play-script.ts';
import type { ScriptLine } from '../../../runners/replay/script.ts';
import type { ReplayConsumer } from '../../../runners/replay/session.ts';
import type { ReplayOptions } from '../../../testing/replay.ts';
import { refuseOverwriting } from '../files/destinations.ts';
import { timesOf } from '../files/file-times.ts';
import { inputRecords } from '../files/input-records.ts';
import { type JobFlags, runJob } from '../files/job.ts';
import { allPaths, filesBesideScript, jobFiles } from '../files/job-files.ts';
import { loadLookupFiles } from '../files/lookup-files.ts';
import { noteUnusedReadFlags } from '../files/read-flags.ts';
import { loadPipeline } from '../shared/import-source.ts';
import { noteUnused } from '../shared/unused-flags.ts';
import { UsageError } from '../shared/usage.ts';

export interface ReplayFlags extends JobFlags, ReplayOptions {
  readonly script?: string;
  readonly html?: string;
}

export async function replay(pipelineFile: string, flags: ReplayFlags): Promise<number> {
  if (flags.script === undefined && flags.in === undefined)
    throw new UsageError('Say what to replay, with --in FILE or --script FILE.');
  if (flags.faults !== undefined && flags.on === 'local') {
    throw new UsageError(
      'Faults are simulated in memory, so that a seed repeats exactly. Leave out --on local, or --faults.',
    );
  }
  const written = await loadPipeline(pipelineFile);
  const { script, in: args = [] } = flags;
  const files = await (script === undefined
    ? jobFiles(written.plan, args)
    : filesBesideScript(written.plan, args, script));
  const kinds = new Set<FileKind>();
  const lookups = await loadLookupFiles(written.plan, files.lookups, flags, kinds);
  const pipeline = withTimes(written, await timesOf(written.plan, files.inputs, flags));
  const { plan } = pipeline;
  if (script !== undefined) {
    if (files.lookups.size > 0) noteUnusedReadFlags(flags, kinds);
    else {
      noteUnused(
        flags,
        ['format', 'decimal', 'headerLine', 'column'],
        'a script is JSON Lines. For a file of events, use --in.',
      );
    }
    const lines = await readScript(script, flags.encoding);
    return runReplay(plan, flags, [pipelineFile, script, ...allPaths(files)], (consumer) =>
      playScript(pipeline, lines, flags, consumer, lookups),
    );
  }
  setRows(plan, lookups);
  const options = { ...flags, arrival: flags.arrival === undefined ? undefined : arrivalField(flags.arrival) };
  return runReplay(plan, flags, [pipelineFile, ...allPaths(files)], async (consumer) => {
    const report = await playRecording(plan, inputRecords(files.inputs, flags, kinds), options, consumer);
    noteUnusedReadFlags(flags, kinds);
    return report;
  });
}

async function runReplay(
  plan: Plan,
  flags: ReplayFlags,
  sources: readonly string[],
  play: (consumer: ReplayConsumer) => Promise<Report>,
): Promise<number> {
  const { html } = flags;
  if (html === undefined) return runJob(plan, flags, sources, play);
  // No other file of a job may have this ending, so the page can collide with none of them.
  if (!/\.html?$/i.test(html))
    throw new UsageError(`--html writes a web page, which ${html} would not suggest. End the name in .html.`);
  refuseOverwriting([html], sources);
  const { Recorder } = await import('../../dashboard/recorder.ts');
  const recorder = new Recorder(plan, sources.slice(1));
  const page = await createOutputFile(html);
  try {
    const status = await runJob(plan, flags, sources, (consumer) => play(recorder.around(consumer)));
    await page.write(await recorder.page());
    await page.finish();
    return status;
  } catch (error) {
    await page.abandon();
    throw error;
  }
}

async function readScript(path: string, encoding: string | undefined): Promise<ScriptLine[]> {
  const lines: ScriptLine[] = [];
  for await (const records of readRecords(await findFiles([path]), { format: 'json', encoding })) {
    for (const { file, line, data } of records) {
      const refusal = decodeMarked(asBuffer(data));
      if (refusal && 'error' in refusal) throw new TidemarkError(`${file}:${line}: ${refusal.error}`);
      try {
        lines.push({
          file,
          line,
          value: parseJson(new TextDecoder('utf-8', { fatal: true }).decode(data), { longDecimalsAsText: true }),
        });
      } catch (error) {
        throw new TidemarkError(
          `${file}:${line}: it is not JSON (${messageOf(error)}). A script has one JSON object on each line.`,
        );
      }
    }
  }
  return lines;
}
