import { isUint8Array } from 'node:util/types';
import { recordGiven } from '../../formats/files/given-records.ts';
import { eventToJson } from '../../formats/json.ts';
import { isLogEnvelope } from '../../formats/payload/cloudwatch-logs.ts';
import { decodePayload } from '../../formats/payload/decode.ts';
import { isUnwantedWrapper } from '../../formats/payload/readings.ts';
import { checkOptionNames, refuseExtra } from '../../model/arguments.ts';
import { checkFunction } from '../../model/combiners/combiner.ts';
import { PipelineError, show, TidemarkError } from '../../model/errors.ts';
import { append } from '../../model/maps.ts';
import { byName, type Pipeline, planOf } from '../../pipeline/pipeline.ts';
import type { Plan } from '../../pipeline/plan.ts';
import type { BundleOutput } from '../../runtime/bundle-output.ts';
import type { Decoded } from '../../runtime/decoded.ts';
import type { Input } from '../../runtime/graph.ts';
import { idPart } from '../../runtime/ids.ts';
import type { RawEvent } from '../../runtime/raw-event.ts';
import { describePosition, type SetAside, toPayload } from '../../runtime/set-aside.ts';
import { processEvents } from './process.ts';
import { runBatch } from './run.ts';

const EVENTS_PER_BUNDLE = 5000;

export type Events = Iterable<unknown> | AsyncIterable<unknown>;

export interface CollectOptions {
  /** Takes each rejected record. Without it or `p.setAside()`, the first one makes `collect` throw. */
  onRejected?: (record: SetAside) => void;
}

/** Runs a pipeline over events in memory, given by input name or alone, and gives the elements by output name. */
export async function collect<Outputs extends Record<string, unknown> = Record<string, unknown>>(
  pipeline: Pipeline,
  events: Events | Record<string, Events>,
  options: CollectOptions = {},
  ...extra: []
): Promise<{ [Name in keyof Outputs]: Outputs[Name][] }> {
  const plan = planOf(pipeline);
  checkOptionNames('collect', options, ['onRejected']);
  refuseExtra('collect', extra, 'Give the events of several inputs by name, in one object.');
  if (options.onRejected) checkFunction("collect's onRejected", options.onRejected);
  const inputs = eventsByInput(plan, events);
  const outputs = new Map<string, unknown[]>(plan.outputs.map((name) => [name, []]));
  const arrival = Date.now();
  const onRejected = options.onRejected ?? (plan.setAside ? () => {} : refuse);
  await runBatch(
    plan,
    (input) => inBundles(plan, input, inputs.get(input.name) ?? [], arrival),
    {
      onElements: (output, elements) =>
        void append(
          outputs.get(output) ?? [],
          elements.map((element) => element.value),
        ),
      onSetAside: (records) => records.forEach((record) => void onRejected(record)),
    },
    { canSpillRecords: false },
  );
  return Object.fromEntries(outputs) as { [Name in keyof Outputs]: Outputs[Name][] };
}

export function eventsByInput(plan: Plan, given: Events | Record<string, Events>): Map<string, Events> {
  const isForOnlyInput = typeof given === 'string' || isEvents(given);
  const inputs = byName('input', plan, isForOnlyInput ? forOnlyInput(plan, given) : given);
  for (const [name, events] of inputs) {
    // Text and bytes can be iterated too, but a character is not the event that was meant.
    if (events !== undefined && events !== null && (!isEvents(events) || isUint8Array(events)))
      throw new PipelineError(`The events of input '${name}' are ${show(events)}. Give a list of them, even of one.`);
  }
  return inputs;
}

function isEvents(value: unknown): value is Events {
  return typeof value === 'object' && value !== null && (Symbol.iterator in value || Symbol.asyncIterator in value);
}

function forOnlyInput<T>(plan: Plan, given: T): Record<string, T> {
  const names = plan.inputs.map((input) => input.name);
  if (names.length === 1) return { [names[0] as string]: given };
  throw new PipelineError(
    `Pipeline '${plan.name}' has several inputs. Give the events by name: { ${names.join(', ')} }.`,
  );
}

function refuse({ position, reason }: SetAside): never {
  throw new TidemarkError(
    `${describePosition(position)}: ${reason} (To go on past such records, give collect an onRejected.)`,
  );
}

async function* inBundles(plan: Plan, input: Input, values: Events, arrival: number): AsyncGenerator<BundleOutput> {
  const fileAndPart = [0, 0];
  const idPrefix = `${idPart(plan.name)}/${idPart(input.name)}`;
  let bundle: RawEvent[] = [];
  let line = 0;
  for await (const value of values) {
    const record = recordGiven(value, input);
    const all = record ? decodePayload(record, input) : eventsGiven(value, input);
    line++;
    for (const [index, decoded] of all.entries()) {
      const isAlone = all.length === 1;
      const position = { file: input.name, line, ...(!isAlone && { index }) };
      bundle.push({
        id: `${idPrefix}/${isAlone ? line : `${line}-${index}`}`,
        arrival,
        position,
        decoded,
        fileAndPart,
      });
    }
    if (bundle.length < EVENTS_PER_BUNDLE) continue;
    yield await processEvents(input, bundle);
    bundle = [];
  }
  yield await processEvents(input, bundle);
}

/** An event is passed on as it is, whatever its class. Only an envelope is opened, as it would be on a stream. */
function eventsGiven(value: unknown, input: Input): Decoded[] {
  if (!input.decode && (isLogEnvelope(value) || isUnwantedWrapper(value, input)))
    return decodePayload(eventToJson(value), input);
  return [
    {
      value,
      get payload() {
        return toPayload(value);
      },
    },
  ];
}
