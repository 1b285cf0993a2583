import type { FileRecord } from '../formats/files/file-record.ts';
import { toStreamRecord } from '../formats/files/given-records.ts';
import { toEnvelope } from '../formats/json.ts';
import { checkChoice, checkOptionNames, refuseExtra } from '../model/arguments.ts';
import { PipelineError, show } from '../model/errors.ts';
import { append } from '../model/maps.ts';
import type { Envelope } from '../model/windows/pane.ts';
import { ownPlanOf, type Pipeline } from '../pipeline/pipeline.ts';
import { type Events, eventsByName, loadGivenLookups } from '../runners/batch/given.ts';
import type { Report } from '../runners/batch/report.ts';
import type { Consumer } from '../runners/batch/run.ts';
import { arrivalField } from '../runners/replay/arrivals.ts';
import { playRecording, type RecordingOptions } from '../runners/replay/play-recording.ts';
import { playScript } from '../runners/replay/play-script.ts';
import type { Input } from '../runtime/graph.ts';
import type { SetAside } from '../runtime/set-aside.ts';
import { isTestStream, type TestStream } from './test-stream.ts';

export interface ReplayOptions extends Omit<RecordingOptions, 'arrival'> {
  /** The field that holds each event's arrival time. By default it is the newest event time so far. */
  arrival?: string;
}

export interface ReplayResult<Outputs extends Record<string, unknown> = Record<string, unknown>> {
  /** By output name, in the order of delivery. */
  outputs: { [Name in keyof Outputs]: Envelope<Outputs[Name]>[] };
  rejected: SetAside[];
  late: SetAside[];
  report: Report;
}

/**
 * Runs a pipeline through the real ingest and trigger code on a virtual clock. A test stream does exactly its steps.
 * Events, alone or by input name, are streamed in their order, and then the watermark goes to the end.
 * A lookup's rows are given by its name, beside the inputs.
 */
export async function replay<Outputs extends Record<string, unknown> = Record<string, unknown>>(
  pipeline: Pipeline,
  source: TestStream | Events | Record<string, Events>,
  options: ReplayOptions = {},
  ...extra: []
): Promise<ReplayResult<Outputs>> {
  const plan = ownPlanOf(pipeline);
  checkOptionNames('replay', options, ['shards', 'batchSize', 'arrival', 'on', 'faults']);
  refuseExtra('replay', extra, 'Give every option in the one object before it.');
  checkChoice("replay's `on`", options.on, ['memory', 'local']);
  if (typeof (options.arrival ?? '') !== 'string')
    throw new PipelineError(
      `replay's \`arrival\` is ${show(options.arrival)}. Give the name of a field, such as 'meta.received'.`,
    );
  if (options.faults !== undefined && !options.faults && options.faults !== 0)
    throw new PipelineError(
      `replay's \`faults\` is ${show(options.faults)}. Give a number as the seed, or leave it out for none.`,
    );
  const outputs = new Map<string, Envelope[]>(plan.outputs.map((name) => [name, []]));
  const setAside: Record<SetAside['kind'], SetAside[]> = { rejected: [], late: [] };
  const consumer: Consumer = {
    onElements: (output, elements) => void append(outputs.get(output) ?? [], elements.map(toEnvelope)),
    onSetAside: (records) => records.forEach((record) => void setAside[record.kind].push(record)),
  };

  let report: Report;
  if (isTestStream(source)) {
    if ((options.shards ?? options.batchSize ?? options.arrival) !== undefined) {
      throw new PipelineError(
        'A test stream sets its own bundles and clock. Leave out shards, batchSize and arrival, or give a list of events.',
      );
    }
    const lines = source.script.map((value, index) => ({ file: 'testStream', line: index + 1, value }));
    report = await playScript(pipeline, lines, options, consumer);
  } else {
    const given = eventsByName(plan, source);
    await loadGivenLookups(plan, given);
    const arrival = options.arrival === undefined ? undefined : arrivalField(options.arrival);
    report = await playRecording(
      plan,
      (input) => toRecords(input, given.get(input.name) ?? []),
      { ...options, arrival },
      consumer,
    );
  }
  return { outputs: Object.fromEntries(outputs) as ReplayResult<Outputs>['outputs'], ...setAside, report };
}

async function* toRecords(input: Input, events: Events): AsyncGenerator<FileRecord[]> {
  let line = 0;
  for await (const event of events) yield [{ file: input.name, line: ++line, data: toStreamRecord(event, input) }];
}
