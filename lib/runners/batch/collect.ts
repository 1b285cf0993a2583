import { checkOptionNames, refuseExtra } from '../../model/arguments.ts';
import { checkFunction } from '../../model/combiners/combiner.ts';
import { TidemarkError } from '../../model/errors.ts';
import { append } from '../../model/maps.ts';
import { ownPlanOf, type Pipeline } from '../../pipeline/pipeline.ts';
import type { Plan } from '../../pipeline/plan.ts';
import type { BundleOutput } from '../../runtime/bundle-output.ts';
import type { Input } from '../../runtime/graph.ts';
import { idPart } from '../../runtime/ids.ts';
import type { RawEvent } from '../../runtime/raw-event.ts';
import { describePosition, type SetAside } from '../../runtime/set-aside.ts';
import { decodeGiven, type Events, eventsByName, loadGivenLookups } from './given.ts';
import { processEvents } from './process.ts';
import { runBatch } from './run.ts';

const EVENTS_PER_BUNDLE = 5000;

export interface CollectOptions {
  /** Takes each rejected record. Without it or `p.setAside()`, the first one makes `collect` throw. */
  onRejected?: (record: SetAside) => void;
}

/**
 * Runs a pipeline over events in memory, given by input name or alone, and gives the elements by output name.
 * A lookup's rows are given by its name, beside the inputs.
 */
export async function collect<Outputs extends Record<string, unknown> = Record<string, unknown>>(
  pipeline: Pipeline,
  events: Events | Record<string, Events>,
  options: CollectOptions = {},
  ...extra: []
): Promise<{ [Name in keyof Outputs]: Outputs[Name][] }> {
  const plan = ownPlanOf(pipeline);
  checkOptionNames('collect', options, ['onRejected']);
  refuseExtra('collect', extra, 'Give the events of several inputs by name, in one object.');
  if (options.onRejected) checkFunction("collect's onRejected", options.onRejected);
  const given = eventsByName(plan, events);
  await loadGivenLookups(plan, given);
  const outputs = new Map<string, unknown[]>(plan.outputs.map((name) => [name, []]));
  const arrival = Date.now();
  const onRejected = options.onRejected ?? (plan.setAside ? () => {} : refuse);
  await runBatch(
    plan,
    (input) => inBundles(plan, input, given.get(input.name) ?? [], arrival),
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
    const all = decodeGiven(value, input);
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
