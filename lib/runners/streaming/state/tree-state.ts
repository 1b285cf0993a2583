import { earliestTimers, type Timers } from '../../../model/timers.ts';
import type { OpenSlots, OperatorState, Rewrite, Selection, Slot, Sweep } from '../../../operators/state.ts';
import type { Attempt } from './attempt.ts';
import type { LogHead } from './log.ts';
import { OpenTree } from './open-tree.ts';
import { rewriteTree, scanTree, sweepTree } from './page-tree.ts';
import type { PageRef } from './pages.ts';

/** Of a commit's bytes. */
const SHARE_IN_WAVE = 1 / 4;

/** An operator's slots during one try at a commit, as a tree of pages in the table. */
export class TreeState implements OperatorState {
  /** What the commit must put in the head. */
  root: readonly PageRef[];
  readonly commitName: string;
  readonly #attempt: Attempt<LogHead>;
  readonly #committed: readonly PageRef[];
  readonly #commitBytes: number;

  constructor(attempt: Attempt<LogHead>, root: readonly PageRef[], commitBytes = Infinity) {
    this.root = root;
    this.commitName = String(attempt.link[0]).padStart(12, '0');
    this.#attempt = attempt;
    this.#committed = root;
    this.#commitBytes = commitBytes;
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
      waveBytes: SHARE_IN_WAVE * this.#commitBytes,
      onRead,
      onClose: (root) => {
        this.root = root;
      },
    });
  }
}
