import { checkName } from '../model/arguments.ts';
import { PipelineError } from '../model/errors.ts';
import type { Operator, Wiring } from '../operators/operator.ts';
import { type ElementStage, isInput } from '../runtime/graph.ts';
import { type Flow, startOfFlow } from './flow.ts';

/** Ends `flow` in a new operator. Gives the flow of its outputs, which keep their keys and are in the global window. */
export function addOperator(flow: Flow, name: string, make: (wiring: Wiring) => Operator & ElementStage): Flow {
  checkName('a step that keeps state', name);
  const { graph, sources } = flow;
  const label = `step '${name}'`;
  const first = graph.addStep([], { kind: 'pass' }, label);
  const keyed = flow.shape === 'keyed';
  const operator = make({ id: `step/${name}`, name, first, sources, keyed });
  const revising = sources.find((source) => !isInput(source) && source.traits.revisesOutputs);
  if (revising && !operator.traits.takesRevisions) {
    throw new PipelineError(
      `Step '${name}' would count twice: step '${revising.name}' revises its panes, and '${name}' cannot take one back. ` +
        `Make '${revising.name}' discarding, or give it one pane per window (no early trigger, no allowedLateness).`,
    );
  }
  graph.addStage(operator);
  graph.addStep([flow.step], { kind: 'stage', stage: operator }, label);
  return { ...startOfFlow(graph, first, [operator]), shape: keyed ? 'keyed' : 'plain' };
}
