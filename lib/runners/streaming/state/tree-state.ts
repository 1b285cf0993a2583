import { earliestTimers, type Timers } from '../../../model/timers.ts';
import type { OpenSlots, OperatorState, Rewrite, Selection, Slot, Sweep } from '../../../operators/state.ts';
import type { Attempt } from './attempt.ts';
import type { LogHead } from './log.ts';
import { OpenTree } from './open-tree.ts';
import { rewriteTree, scanTree, sweepTree } from './page-tree.ts';
import type { PageRef } from './pages.ts';

/** An operator's slots during one try at a commit, as a tree of pages in the table. */
export class TreeState implements OperatorState {
  /** What the commit must put in the head. */
  root: readonly PageRef[];
  readonly commitName: string;
  readonly #attempt: Attempt<LogHead>;
  readonly #committed: readonly PageRef[];

  constructor(attempt: Attempt<LogHead>, root: readonly PageRef[]) {
    this.root = root;
    this.commitName = String(attempt.link[0]).padStart(12, '0');
    this.#attempt = attempt;
    this.#committed = root;
  }

  get timers(): Timers {
    return earliestTimers(this.root);
  }

  scan(selection: Selection): AsyncIterable<Map<string, Slot>> {
    return scanTree(this.#attempt.table, this.#attempt.owner, this.#committed, selection);
  }

  async rewrite(rewrite: Rewrite): Promise<void> {
    this.root = await rewriteTree(this.#attempt, this.root, rewrite);
  }

  async sweep(sweep: Sweep): Promise<string | undefined> {
    const { root, leftFrom } = await sweepTree(this.#attempt, this.root, sweep);
    this.root = root;
    return leftFrom;
  }

  open(pageBytes: number, onRead: (bytes: number) => void): OpenSlots {
    return new OpenTree(this.#attempt, this.root, {
      pageBytes,
      onRead,
      onClose: (root) => {
        this.root = root;
      },
    });
  }
}
