import { endsOf, type Stage } from '../../runtime/graph.ts';
import type { Survey } from './survey.ts';
import { counted } from './words.ts';

/** Where to look for what a step has given. */
export function whereNext({ status }: Survey, stage: Stage, given: 'panes' | 'results'): string {
  const stuck = status.outputs.find(({ sources, undelivered }) => sources.includes(stage.id) && undelivered > 0);
  if (stuck)
    return `Output '${stuck.name}' has ${counted(stuck.undelivered, 'undelivered element')}, which may include its ${given}.`;
  const ends = endsOf(stage.first).map((end) =>
    end.kind === 'output' ? `output '${end.name}'` : `step '${end.stage.name}'`,
  );
  return `Look in ${[...new Set(ends)].join(' and ')}, and at any filter on the way there.`;
}
