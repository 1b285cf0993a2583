import { PipelineError } from '../model/errors.ts';
import { ONLY_PANE } from '../model/windows/pane.ts';
import { GLOBAL_WINDOW } from '../model/windows/window.ts';
import type { BundleOutput } from '../runtime/bundle-output.ts';
import { endsOf, looksUp, type Step, stagesAfter } from '../runtime/graph.ts';
import { idPart } from '../runtime/ids.ts';
import { toPayload } from '../runtime/set-aside.ts';
import { type Arrivals, runSteps } from '../runtime/steps.ts';
import type { WindowedValue } from '../runtime/windowed-value.ts';
import type { Plan } from './plan.ts';

/** The first of the steps after `p.setAside()`, if they lead to an output. Throws if they cannot be run. */
export function checkedSetAside(first: Step | undefined): Step | undefined {
  if (!first) return undefined;
  const [stage] = stagesAfter(first);
  if (!stage && !looksUp(first)) return endsOf(first).length > 0 ? first : undefined;
  const [what, why] = stage
    ? [`step '${stage.name}'`, 'they have no watermark']
    : ['a mapBatch', 'its failures would hold up the records that count'];
  throw new PipelineError(
    `The records of p.setAside() cannot go to ${what}, because ${why}. Send them to an output, with map, filter or ` +
      'flatMap on the way, and let another pipeline read that.',
  );
}

/** Takes what `result` sets aside through the steps after `p.setAside()`. `batchId` is unique to `result`. */
export async function passOnSetAside(
  plan: Plan,
  result: BundleOutput,
  batchId: () => string,
  now: number,
): Promise<void> {
  const records = [...result.setAside];
  if (!plan.setAside || records.length === 0) return;
  const prefix = `${idPart(plan.name)}/~aside/${batchId()}`;
  const items = records.map(
    (record, index): WindowedValue => ({
      // By way of JSON, so that it is a copy, and has the fields that an export has.
      value: JSON.parse(JSON.stringify(record)),
      key: undefined,
      context: {
        time: record.time ?? record.arrival ?? now,
        window: GLOBAL_WINDOW,
        pane: ONLY_PANE,
        id: `${prefix}/${index}`,
      },
      origin: { watermark: -Infinity, failure: undefined, reached: false, missed: undefined },
      slice: undefined,
      original: undefined,
    }),
  );
  const origins = items.map(({ origin }) => origin);
  const arrivals: Arrivals = new Map();
  await runSteps(plan.setAside, items, arrivals, result.lookups);
  result.takeAll(arrivals);
  for (const [index, { failure }] of origins.entries()) {
    if (failure === undefined) continue;
    const position = { step: plan.setAside.label, key: 'null', window: GLOBAL_WINDOW };
    result.setPaneAside({ kind: 'rejected', reason: failure, position, payload: toPayload(records[index]) });
  }
}
