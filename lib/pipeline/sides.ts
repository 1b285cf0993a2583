import { PipelineError, show } from '../model/errors.ts';
import type { Callback } from '../runtime/graph.ts';
import type { Grouped } from './collection.ts';
import type { Flow } from './flow.ts';

// What the steps that take several collections do to each. `place` names the step in errors.

export function flowOf(place: string, collection: unknown): Flow {
  const flow = (collection as { flow?: Flow } | undefined)?.flow;
  if (flow?.graph) return flow;
  throw new PipelineError(`${place} got ${show(collection)}. Give a collection of this pipeline.`);
}

function withStep<T>(place: string, flow: Flow, kind: 'keyBy' | 'map', callback: (element: T) => unknown): Flow {
  return { ...flow, step: flow.graph.addStep([flow.step], { kind, callback: callback as Callback }, place) };
}

/** A grouping's panes as their values, under their keys. Any other flow stays as it is. */
export function ungrouped(place: string, flow: Flow): Flow {
  if (flow.shape !== 'grouped') return flow;
  const keyed = withStep<Grouped<unknown, unknown>>(place, flow, 'keyBy', ({ key }) => key);
  return { ...withStep<Grouped<unknown, unknown>>(place, keyed, 'map', ({ value }) => value), shape: 'keyed' };
}

export const underNullKey = (place: string, flow: Flow): Flow => ({
  ...withStep(place, flow, 'keyBy', () => null),
  shape: 'keyed',
});

export function keyedSide(place: string, side: string, collection: unknown): Flow {
  const flow = flowOf(place, collection);
  if (flow.shape === 'plain') throw new PipelineError(`${place}: '${side}' has no key. Did you forget keyBy on it?`);
  return ungrouped(place, flow);
}

/** Pairs each element with the name of its side. */
export function tagged(place: string, side: string, flow: Flow): Flow {
  return withStep(place, flow, 'map', (element) => [side, element]);
}
