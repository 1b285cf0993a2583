import { checkName, checkOptionNames } from '../model/arguments.ts';
import { checkFunction, checkVersion } from '../model/combiners/combiner.ts';
import { messageOf, PipelineError } from '../model/errors.ts';
import { DEFAULT_STRATEGY } from '../model/panes/strategy.ts';
import type { Json } from '../model/storable.ts';
import { toMs } from '../model/time.ts';
import { isGlobal } from '../model/windows/window.ts';
import { sideInputLogic } from '../operators/joins/side-input.ts';
import { LEFT, RIGHT } from '../operators/ordered/element.ts';
import type { Logic } from '../operators/ordered/logic.ts';
import { OrderedOperator } from '../operators/ordered/ordered.ts';
import type { AnyProcess } from '../operators/process/definition.ts';
import { processLogic } from '../operators/process/process.ts';
import { storeState } from '../operators/process/stored-state.ts';
import { givesEvents, inputsOf, type Source } from '../runtime/graph.ts';
import { addOperator } from './add-operator.ts';
import { type Flow, groupingsOf, join } from './flow.ts';
import { tagged } from './sides.ts';

/** Ends `flow` in a step that takes its elements in order. `place` names the step in errors. */
export function addOrdered(place: string, flow: Flow, name: string, logic: Logic): Flow {
  for (const { name: upstream, traits, strategy } of groupingsOf(flow)) {
    if (!traits.firesOnInput && strategy.latenessMs === 0) continue;
    const timing = traits.firesOnInput ? 'gives early panes, which depend on timing' : 'gives late panes';
    const why = traits.revisesOutputs ? 'revises its panes, and they cannot be taken back' : timing;
    throw new PipelineError(
      `${place} takes each element once, in event-time order, and step '${upstream}' ${why}. Give '${upstream}' one ` +
        "pane per window (no early trigger, no allowedLateness), and raise the input's maxDelay to wait for stragglers.",
    );
  }
  if (flow.hasCopies && !logic.windowing) {
    throw new PipelineError(
      `${place} would get each element once for each of its sliding windows. Put window() after it, not before.`,
    );
  }
  return addOperator(flow, name, (wiring) => new OrderedOperator(wiring, logic, flow.sides));
}

/** Both flows as one, whatever their windows. It has the shape of the left. */
export function sideBySide(place: string, left: Flow, right: Flow, sides = ['left', 'right']): Flow {
  const [ofLeft, ofRight] = [tagged(place, LEFT, left), tagged(place, RIGHT, right)];
  [ofLeft.step.side, ofRight.step.side] = sides;
  const strategy = DEFAULT_STRATEGY;
  return {
    ...join(place, [
      { ...ofLeft, strategy },
      { ...ofRight, strategy },
    ]),
    shape: left.shape,
    sides: sidesOfSources([left, right], sides),
  };
}

/** For each source that feeds one side alone: which. Elements that were stored on one would be wrong on the other. */
function sidesOfSources(flows: readonly [Flow, Flow], sides: readonly string[]): Flow['sides'] {
  const nameOf = (source: Source): string => (givesEvents(source) ? (inputsOf(source)[0] as Source) : source).id;
  const [lefts, rights] = flows.map(({ sources }) => sources.map(nameOf)) as [string[], string[]];
  return Object.fromEntries([
    ...lefts.filter((id) => !rights.includes(id)).map((id) => [id, sides[0]]),
    ...rights.filter((id) => !lefts.includes(id)).map((id) => [id, sides[1]]),
  ]);
}

export function addProcess(flow: Flow, name: string, definition: AnyProcess): Flow {
  checkName('a process', name);
  const place = `process '${name}'`;
  if (flow.shape !== 'keyed') {
    throw new PipelineError(
      `${place} has no key. Did you forget keyBy before it? For one state over all events, use keyBy(() => null).`,
    );
  }
  checkOptionNames(place, definition, ['state', 'onEvent', 'onTimer', 'ttl', 'version']);
  checkFunction(`onEvent of ${place}`, definition.onEvent);
  if (definition.onTimer !== undefined) checkFunction(`onTimer of ${place}`, definition.onTimer);
  checkVersion(place, definition);
  const ttlMs = definition.ttl === undefined ? Infinity : toMs(definition.ttl, `ttl of ${place}`);
  return addOrdered(place, flow, name, processLogic(definition, initialState(place, definition), ttlMs));
}

function initialState(place: string, definition: AnyProcess): Json {
  if (definition.state === undefined) return {};
  checkFunction(`state of ${place}`, definition.state);
  let state: unknown;
  try {
    state = definition.state();
    if (state !== undefined) return storeState(state);
  } catch (error) {
    throw new PipelineError(`state of ${place} failed: ${messageOf(error)}`, { cause: error });
  }
  throw new PipelineError(`state of ${place} gave nothing. To give an object, write () => ({ count: 0 }).`);
}

export function addSideInput(main: Flow, name: string, side: Flow): Flow {
  checkName('a withSide', name);
  const place = `withSide '${name}'`;
  const { windowing } = main.strategy;
  const refuse = (why: string): never => {
    throw new PipelineError(`${place} gives each element with the whole side of its window, and ${why}`);
  };
  if (side.strategy.windowing.description !== windowing.description) {
    refuse(
      `they are windowed differently: ${windowing.description} and ${side.strategy.windowing.description}. Give each ` +
        'the same window() first. For a side that has no windows, use asOfJoin or p.lookup.',
    );
  }
  if (windowing.merges) refuse('no two keys have the same sessions. Use fixed, sliding or calendar windows.');
  if (main.strategy.latenessMs > 0 || side.strategy.latenessMs > 0)
    refuse("allowedLateness would change the side after that. Leave it out, and raise the input's maxDelay.");

  const both = sideBySide(place, main, side, ['main', 'side']);
  const given = addOrdered(place, both, name, sideInputLogic(windowing));
  const notOnStreams = isGlobal(windowing)
    ? `${place} would give nothing on a stream, because the global window never ends. Put the same .window() on both ` +
      'collections, or use asOfJoin or p.lookup. Over files, `tidemark run` takes it as it is.'
    : undefined;
  const step = given.graph.addStep([given.step], { kind: 'pass', notOnStreams }, place);
  return { ...given, step, strategy: main.strategy, hasCopies: main.hasCopies };
}
