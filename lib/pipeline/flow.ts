import { checkChoice, checkOptionNames } from '../model/arguments.ts';
import { PipelineError, show } from '../model/errors.ts';
import { DEFAULT_STRATEGY, type Mode, type OutputTime, type Strategy } from '../model/panes/strategy.ts';
import { type Duration, formatDuration, toMs } from '../model/time.ts';
import { DEFAULT_TRIGGER } from '../model/triggers/default.ts';
import { checkTriggers, type Trigger } from '../model/triggers/trigger.ts';
import type { Windowing } from '../model/windows/window.ts';
import { GroupingOperator } from '../operators/grouping/grouping.ts';
import type { Source, Step } from '../runtime/graph.ts';
import type { Graph } from './graph.ts';

export interface WindowOptions {
  /** When panes are given. By default: once on time, then for each batch of late events. */
  trigger?: Trigger;
  /** How long after its end a window still takes events. Default 0, or that of the grouping before. */
  allowedLateness?: Duration;
  /** Whether a pane holds everything so far (the default), or only what came since the last. */
  mode?: Mode;
  /** A pane's event time: the window's last millisecond (the default), or that of an event in it. */
  outputTime?: OutputTime;
}

/** What the builder knows of a collection. */
export interface Flow {
  readonly graph: Graph;
  readonly step: Step;
  readonly sources: readonly Source[];
  readonly strategy: Strategy;
  /** `keyed`: after keyBy. `grouped`: the elements are a grouping's `{ key, value }`. */
  readonly shape: 'plain' | 'keyed' | 'grouped';
  /** The groupings whose panes have been given new windows since. */
  readonly rewindowed: readonly GroupingOperator[];
  /** Set if each element has been copied into its sliding windows, and not grouped since. */
  readonly hasCopies?: boolean;
  /** Set just before a join: by the id of a source, the side that it feeds. */
  readonly sides?: Readonly<Record<string, string>>;
  /** Set once the elements are no longer what their source gave: to their fields' names, where those are known. */
  readonly fields?: readonly string[] | 'unknown';
}

export function startOfFlow(graph: Graph, step: Step, sources: readonly Source[]): Flow {
  return { graph, step, sources, strategy: DEFAULT_STRATEGY, shape: 'plain', rewindowed: [] };
}

export function groupingsOf(flow: Flow): GroupingOperator[] {
  return flow.sources.filter((source) => source instanceof GroupingOperator);
}

export function withWindows(flow: Flow, windowing: Windowing, options: WindowOptions): Flow {
  if (typeof windowing?.assign !== 'function') {
    throw new PipelineError(`window got ${show(windowing)}. Give windows, such as fixed('1m') or sessions('30m').`);
  }
  const place = `window(${windowing.description})`;
  const strategy = toStrategy(place, flow, windowing, options);
  const step = flow.graph.addStep([flow.step], { kind: 'window', windowing }, place);
  const hasCopies = flow.hasCopies || windowing.sliceOf !== undefined;
  return { ...flow, step, rewindowed: groupingsOf(flow), strategy, hasCopies };
}

/** The strategy of groupings after `flow`. `place` names the step in errors. */
export function toStrategy(place: string, flow: Flow, windowing: Windowing, options: WindowOptions): Strategy {
  checkOptionNames(place, options, ['trigger', 'allowedLateness', 'mode', 'outputTime']);
  checkChoice(`mode of ${place}`, options.mode, ['accumulating', 'discarding']);
  checkChoice(`outputTime of ${place}`, options.outputTime, ['end', 'earliest', 'latest']);
  const trigger = options.trigger ?? DEFAULT_TRIGGER;
  checkTriggers(`The trigger of ${place}`, [trigger]);
  // Late panes from upstream would otherwise be too late here.
  const upstreamLatenessMs = Math.max(0, ...groupingsOf(flow).map((stage) => stage.strategy.latenessMs));
  const latenessMs = toMs(options.allowedLateness ?? upstreamLatenessMs, `allowedLateness of ${place}`);
  refuseFinishing(place, trigger, latenessMs);
  return {
    windowing,
    merging: windowing.merges,
    trigger,
    latenessMs,
    mode: options.mode ?? 'accumulating',
    outputTime: options.outputTime ?? 'end',
  };
}

function refuseFinishing(place: string, trigger: Trigger, latenessMs: number): void {
  if (!trigger.mayFinish) return;
  if (!trigger.firesAtEnd) {
    throw new PipelineError(
      `The trigger ${trigger.description} of ${place} can finish, and events after that would be dropped. ` +
        'Wrap it in repeatedly(), or use afterWatermark({ early, late }).',
    );
  }
  if (latenessMs > 0) {
    throw new PipelineError(
      `The trigger ${trigger.description} of ${place} finishes on time, so the late events that allowedLateness ` +
        'admits would be dropped. Add `late: afterCount(1)` to it, or set allowedLateness to 0.',
    );
  }
}

function describeStrategy(strategy: Strategy, trigger = strategy.trigger): string {
  const { windowing, merging, latenessMs, mode, outputTime } = strategy;
  const merged = windowing.merges && !merging ? ' already merged' : '';
  return `${windowing.description}${merged}, trigger ${trigger.description}, lateness ${formatDuration(latenessMs)}, ${mode}, output time ${outputTime}`;
}

/** Brings flows together. `place` names the step in errors. */
export function join(place: string, flows: readonly [Flow, ...Flow[]]): Flow {
  // Elements that have not been grouped yet need the trigger as it was written.
  const lead = flows.find((flow) => groupingsOf(flow).length === 0) ?? flows[0];
  const allowed = [
    describeStrategy(lead.strategy),
    describeStrategy(lead.strategy, lead.strategy.trigger.continuation()),
  ];
  for (const flow of flows) {
    if (flow.graph !== lead.graph)
      throw new PipelineError(`${place} got collections of two pipelines. Build both in one.`);
    if (allowed.includes(describeStrategy(flow.strategy))) continue;
    throw new PipelineError(
      `${place} got collections that are windowed differently: (${allowed[0]}) and (${describeStrategy(flow.strategy)}). ` +
        'Give each the same window() first.',
    );
  }
  return {
    ...lead,
    step: lead.graph.addStep(
      flows.map((flow) => flow.step),
      { kind: 'pass' },
      place,
    ),
    sources: [...new Set(flows.flatMap((flow) => flow.sources))],
    rewindowed: flows.flatMap((flow) => flow.rewindowed),
    hasCopies: flows.some((flow) => flow.hasCopies),
    shape: flows.every((flow) => flow.shape === lead.shape) ? lead.shape : 'plain',
    fields: flows.every((flow) => flow.fields === lead.fields) ? lead.fields : 'unknown',
  };
}
