import { checkName } from '../model/arguments.ts';
import { type Combiner, isCombiner } from '../model/combiners/combiner.ts';
import { recordOf } from '../model/combiners/record.ts';
import { PipelineError, show } from '../model/errors.ts';
import { type Duration, toMs } from '../model/time.ts';
import { isGlobal, type Window, windowAfter } from '../model/windows/window.ts';
import { GroupingOperator } from '../operators/grouping/grouping.ts';
import { hasWindows } from '../operators/operator.ts';
import { addOperator } from './add-operator.ts';
import { type Flow, groupingsOf } from './flow.ts';
import { type Plan, passesAfter } from './plan.ts';

/** As for sliding windows, each window costs a slot. */
const MAX_FILLED_WINDOWS = 10_000;

export interface CombineOptions {
  /** Also gives the result of no events, for each empty window that starts less than this after a key's non-empty one ends. */
  fillEmpty?: Duration;
}

export function toCombiner(name: string, given: unknown): Combiner<unknown, unknown> {
  checkName('a grouping step', name);
  if (isCombiner(given)) return given;
  const parts = typeof given === 'object' && given !== null ? Object.values(given) : [];
  if (parts.length > 0 && parts.every(isCombiner)) return recordOf(given as Record<string, Combiner<unknown, unknown>>);
  throw new PipelineError(
    `combine '${name}' got ${show(given)}. Give a combiner, such as count(), or an object of them, such as { n: count() }.`,
  );
}

/** Ends `flow` in a new stage, and gives the flow of its panes. */
export function addGrouping(
  flow: Flow,
  name: string,
  combiner: Combiner<unknown, unknown>,
  options: CombineOptions = {},
): Flow {
  checkName('a grouping step', name);
  refuseDoubleCounting(flow, name);
  const { strategy } = flow;
  const fillMs = fillMsOf(flow, name, options);
  return {
    ...addOperator(flow, name, (wiring) => new GroupingOperator(wiring, strategy, combiner, fillMs)),
    strategy: { ...strategy, merging: false, trigger: strategy.trigger.continuation() },
    shape: 'grouped',
  };
}

function fillMsOf(flow: Flow, name: string, options: CombineOptions): number | undefined {
  const place = `combine '${name}'`;
  if (options === null) return undefined;
  if (Object.keys(options).some((option) => option !== 'fillEmpty')) {
    throw new PipelineError(
      `${place} got an argument too many: ${show(options)}. Its only option is fillEmpty. ` +
        'Give several combiners as one object, and triggers to window().',
    );
  }
  if (options.fillEmpty === undefined) return undefined;
  const fillMs = toMs(options.fillEmpty, `fillEmpty of ${place}`);
  const { windowing } = flow.strategy;
  const refuse = (why: string): never => {
    throw new PipelineError(`${place} cannot have this fillEmpty: ${why}`);
  };
  if (windowing.merges || isGlobal(windowing))
    refuse(`${windowing.description} has no empty windows. Put fixed, sliding or calendar windows before it.`);
  const [first] = windowing.assign(0) as [Window];
  if (fillMs > MAX_FILLED_WINDOWS * (windowAfter(windowing, first).end - first.end))
    refuse(`it spans more than ${MAX_FILLED_WINDOWS} windows. Shorten it, or take longer windows.`);
  const revising = groupingsOf(flow).find(({ traits }) => traits.revisesOutputs);
  if (revising) {
    refuse(
      `step '${revising.name}' revises its panes, so a window that was filled from may turn out empty. Make ` +
        `'${revising.name}' discarding, or give it one pane per window (no early trigger, no allowedLateness).`,
    );
  }
  return fillMs;
}

/** A later pane takes an earlier one's place downstream. These are the cases where it could not. */
function refuseDoubleCounting(flow: Flow, name: string): void {
  for (const upstream of groupingsOf(flow).filter(({ traits }) => traits.revisesOutputs)) {
    const refuse = (why: string, wayOut: string): never => {
      throw new PipelineError(
        `Step '${name}' would count twice: step '${upstream.name}' revises its panes, and ${why}. ` +
          `${wayOut}, or give '${upstream.name}' one pane per window (no early trigger, no allowedLateness).`,
      );
    };
    if (flow.strategy.mode === 'discarding') {
      refuse('a discarding pane cannot be taken back', `Make '${name}' accumulating, or '${upstream.name}' discarding`);
    }
    if (flow.strategy.merging) {
      refuse('sessions cannot be split again when a pane is withdrawn', `Make '${upstream.name}' discarding`);
    }
    if (flow.rewindowed.includes(upstream) && upstream.strategy.outputTime !== 'end') {
      refuse(
        'a revision could fall in another window after the first has closed',
        `Give '${upstream.name}' outputTime 'end'`,
      );
    }
  }
}

/** Refuses what is right over files but would never give a result on a stream. */
export function checkStreamable(plan: Plan): void {
  for (const { notOnStreams } of passesAfter([...plan.inputs, ...plan.stages]))
    if (notOnStreams) throw new PipelineError(notOnStreams);
  for (const stage of plan.stages) {
    if (!hasWindows(stage) || stage.traits.firesOnInput || !isGlobal(stage.strategy.windowing)) continue;
    throw new PipelineError(
      `Step '${stage.name}' would never fire on a stream, because the global window never ends. Put ` +
        ".window(fixed('1m')) before it, or .window(globalWindow(), { trigger: repeatedly(afterProcessingTime('10s')) }). " +
        'Over files, `tidemark run` takes it as it is.',
    );
  }
}
