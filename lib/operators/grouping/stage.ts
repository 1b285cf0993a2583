import type { Grouping } from '../../model/panes/open-window.ts';
import type { Stage } from '../../runtime/graph.ts';

/** What the parts of a grouping know of it. */
export type GroupStage = Stage & Grouping & { readonly fillMs: number | undefined };
