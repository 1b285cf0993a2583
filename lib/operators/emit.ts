import { NULL_KEY } from '../model/keys.ts';
import { type Context, ONLY_PANE } from '../model/windows/pane.ts';
import { GLOBAL_WINDOW, type Window } from '../model/windows/window.ts';
import type { BundleOutput } from '../runtime/bundle-output.ts';
import { dropReasonOf } from '../runtime/drop-reason.ts';
import type { Stage } from '../runtime/graph.ts';
import { idPart } from '../runtime/ids.ts';
import { toPayload } from '../runtime/set-aside.ts';
import { type Arrivals, runSteps } from '../runtime/steps.ts';
import { isOk, type Origin, type WindowedValue } from '../runtime/windowed-value.ts';
import type { OperatorContext } from './context.ts';

/** One output of an operator, and what becomes of it in the steps that follow. */
export interface Emitted extends Origin {
  readonly key: string | undefined;
  readonly context: Context;
  value: unknown;
}

export interface Result {
  /** As key text. */
  readonly key: string | undefined;
  readonly value: unknown;
  /** Not behind the stage's output watermark, or it may be late for the next stage. */
  readonly time: number;
  /** Unique among the stage's results, and the same when the work is done again. */
  readonly id: string;
  /** By default, the global window. */
  readonly window?: Window;
  readonly rank?: Origin['rank'];
}

export const idPrefixOf = (stage: Stage, { pipelineName }: OperatorContext): string =>
  `${idPart(pipelineName)}/${idPart(stage.name)}`;

/** Takes results through the steps after `stage`. Those that fail there are set aside. */
export async function emit(stage: Stage, context: OperatorContext, results: readonly Result[]): Promise<void> {
  const prefix = idPrefixOf(stage, context);
  const emitted = results.map(
    ({ key, value, time, id, window = GLOBAL_WINDOW, rank }): Emitted => ({
      rank,
      isTimeFixed: !context.isBatch,
      watermark: context.before.outputWatermark,
      failure: undefined,
      reached: false,
      missed: undefined,
      key,
      context: { time, window, pane: ONLY_PANE, id: `${prefix}/${id}` },
      value,
    }),
  );
  context.output.takeAll(await runStepsAfter(stage, emitted, context.output));
  setDroppedAside(stage, emitted, context.output);
}

export async function runStepsAfter(
  stage: Stage,
  emitted: readonly Emitted[],
  output: BundleOutput,
): Promise<Arrivals> {
  const items = emitted.map((origin): WindowedValue => {
    const { value, key, context } = origin;
    return { value, key, context, origin, slice: undefined, original: undefined };
  });
  const arrivals: Arrivals = new Map();
  await runSteps(stage.first, items.filter(isOk), arrivals, output.lookups);
  return arrivals;
}

export function setDroppedAside(stage: Stage, emitted: readonly Emitted[], output: BundleOutput): void {
  for (const one of emitted) {
    const dropReason = dropReasonOf(one);
    if (!dropReason) continue;
    const { window, time } = one.context;
    const position = { step: stage.name, key: one.key ?? NULL_KEY, window };
    output.setPaneAside({ ...dropReason, position, time, payload: toPayload(one.value) });
  }
}
