import type { Timers } from '../../model/firing.ts';
import { append, chunks } from '../../model/maps.ts';
import type { Json } from '../../model/storable.ts';
import { END_OF_TIME } from '../../model/time.ts';
import type { Attempt } from './attempt.ts';
import type { LogHead } from './log.ts';
import { discardPage, earliestTimers, type PageRef, readPages, writePage } from './pages.ts';
import type { Table } from './table.ts';

const REFS_IN_HEAD = 6;
/** Every stage's root is in one head, and a key can be 24 KB. */
const KEY_CHARACTERS_IN_HEAD = 2000;
const REFS_PER_PAGE = 64;
const PAGES_AT_ONCE = 25;

export interface Slot extends Timers {
  readonly state: Json;
}

/** Null is the end of time. Large numbers are slow to write and read, so the hold counts back from the timer. */
type StoredSlot = [key: string, eventTimer: number, clockTimer: number | null, holdBefore: number | null, state: Json];

export interface Rewrite {
  /** Keys to visit, whether or not they are in the tree. */
  readonly keys: Iterable<string>;
  isDue(timers: Timers): boolean;
  /** Roughly how many slots to visit only because they are due. The rest wait for the next rewrite. */
  readonly maxDueSlots: number;
  /** The size of a page before compression. */
  readonly pageBytes: number;
  /** Changes the slots of some neighbouring pages. `keys` are those of the wanted keys that belong there. */
  visit(slots: Map<string, Slot>, keys: readonly string[]): Promise<void>;
}

/** A page, or a subtree, with the wanted keys that fall in its range. */
interface Span {
  readonly ref: PageRef;
  readonly keys: readonly string[];
}

/**
 * Rewrites a copy-on-write B-tree and gives its new root. Only pages with a wanted key or a due timer are read,
 * a few at a time, so cost follows what is touched and memory does not grow with the tree.
 */
export async function rewriteTree(
  attempt: Attempt<LogHead>,
  root: readonly PageRef[],
  rewrite: Rewrite,
): Promise<PageRef[]> {
  const keys = [...rewrite.keys].sort();
  if (root.length === 0)
    return buildUp(attempt, keys.length > 0 ? await rewriteLeaves(attempt, [[]], [keys], rewrite) : []);

  const wanted = new Set<Span>();
  let spans = spread(root, keys);
  for (;;) {
    choose(spans, rewrite, wanted);
    const branches = spans.filter((span) => span.ref.height > 0 && wanted.has(span));
    if (branches.length === 0) break;
    const pages = await readPages<PageRef[]>(
      attempt.table,
      attempt.owner,
      branches.map((span) => span.ref),
    );
    const opened = new Map(branches.map((span, i) => [span, spread(pages[i] ?? [], span.keys)]));
    for (const span of branches) discardPage(attempt, span.ref);
    spans = spans.flatMap((span) => opened.get(span) ?? span);
  }

  const replacements = new Map<Span, PageRef[]>();
  const indexes = new Map(spans.map((span, index) => [span, index]));
  for (const wave of chunks(
    spans.filter((span) => wanted.has(span)),
    PAGES_AT_ONCE,
  )) {
    const pages = await readPages<StoredSlot[]>(
      attempt.table,
      attempt.owner,
      wave.map((span) => span.ref),
    );
    // Neighbours are rewritten together, which is how emptying pages come to merge.
    for (let from = 0, to = 1; from < wave.length; from = to++) {
      while (to < wave.length && spans[(indexes.get(wave[to - 1] as Span) ?? 0) + 1] === wave[to]) to++;
      const run = wave.slice(from, to);
      const refs = await rewriteLeaves(
        attempt,
        pages.slice(from, to),
        run.map((span) => span.keys),
        rewrite,
      );
      for (const span of run) {
        discardPage(attempt, span.ref);
        replacements.set(span, span === run[0] ? refs : []);
      }
    }
    if (wave.length === PAGES_AT_ONCE) await attempt.flush();
  }
  return buildUp(
    attempt,
    spans.flatMap((span) => replacements.get(span) ?? span.ref),
  );
}

function spread(refs: readonly PageRef[], sortedKeys: readonly string[]): Span[] {
  let from = 0;
  return refs.map((ref, index) => {
    const limit = refs[index + 1]?.firstKey;
    let to = limit === undefined ? sortedKeys.length : from;
    while (limit !== undefined && to < sortedKeys.length && (sortedKeys[to] as string) < limit) to++;
    const keys = sortedKeys.slice(from, to);
    from = to;
    return { ref, keys };
  });
}

function choose(spans: readonly Span[], rewrite: Rewrite, wanted: Set<Span>): void {
  wanted.clear();
  let dueSlots = 0;
  for (const span of spans) {
    if (span.keys.length > 0) {
      wanted.add(span);
    } else if (dueSlots < rewrite.maxDueSlots && rewrite.isDue(span.ref)) {
      wanted.add(span);
      dueSlots += span.ref.slots;
    }
  }
}

async function rewriteLeaves(
  attempt: Attempt<LogHead>,
  pages: readonly StoredSlot[][],
  keys: readonly (readonly string[])[],
  rewrite: Rewrite,
): Promise<PageRef[]> {
  const slots = toSlots(pages);
  await rewrite.visit(slots, keys.flat());
  const rows = [...slots.keys()].sort().map((key) => {
    const slot = slots.get(key) as Slot;
    return { key, slot, json: JSON.stringify(storeSlot(key, slot)) };
  });
  return splitEvenly(rows, (row) => row.json.length, rewrite.pageBytes).map((page) => ({
    ...writePage(attempt, `[${page.map((row) => row.json).join(',')}]`),
    ...earliestTimers(page.map((row) => row.slot)),
    height: 0,
    firstKey: page[0]?.key ?? '',
    slots: page.length,
  }));
}

function storeSlot(key: string, { eventTimer, clockTimer, hold, state }: Slot): StoredSlot {
  return [
    key,
    eventTimer,
    clockTimer < END_OF_TIME ? clockTimer : null,
    hold < END_OF_TIME ? eventTimer - hold : null,
    state,
  ];
}

function toSlots(pages: readonly StoredSlot[][]): Map<string, Slot> {
  const slots = new Map<string, Slot>();
  for (const page of pages) {
    for (const [key, eventTimer, clockTimer, holdBefore, state] of page) {
      const hold = holdBefore === null ? END_OF_TIME : eventTimer - holdBefore;
      slots.set(key, { eventTimer, clockTimer: clockTimer ?? END_OF_TIME, hold, state });
    }
  }
  return slots;
}

/** Something larger than `limit` gets a group to itself. */
function splitEvenly<T>(things: readonly T[], sizeOf: (thing: T) => number, limit: number): T[][] {
  const total = things.reduce((sum, thing) => sum + sizeOf(thing), 0);
  const target = total / Math.ceil(total / limit);
  const groups: T[][] = [];
  let filled = Infinity;
  for (const thing of things) {
    if (filled >= target || sizeOf(thing) > limit) {
      groups.push([]);
      filled = 0;
    }
    groups.at(-1)?.push(thing);
    filled += sizeOf(thing);
  }
  return groups;
}

/** Gathers runs of low refs under new pages until few enough are left for the head. */
function buildUp(attempt: Attempt<LogHead>, refs: PageRef[]): PageRef[] {
  let level = refs;
  for (let height = 0; !fitsInHead(level); height++) {
    const above: PageRef[] = [];
    let run: PageRef[] = [];
    const closeRun = (): void => {
      append(
        above,
        splitEvenly(run, () => 1, REFS_PER_PAGE).flatMap((group) =>
          group.length > 1 ? writeBranch(attempt, group) : group,
        ),
      );
      run = [];
    };
    for (const ref of level) {
      if (ref.height > height) closeRun();
      (ref.height > height ? above : run).push(ref);
    }
    closeRun();
    level = above;
  }
  // Whatever sorts before the second ref belongs to the first, so its key is not needed.
  return level.map((ref, index) => (index === 0 ? { ...ref, firstKey: '' } : ref));
}

function fitsInHead(refs: readonly PageRef[]): boolean {
  const keys = refs.slice(1).map((ref) => ref.firstKey);
  return refs.length <= REFS_IN_HEAD && keys.join('').length <= KEY_CHARACTERS_IN_HEAD;
}

function writeBranch(attempt: Attempt<LogHead>, refs: readonly PageRef[]): PageRef {
  return {
    ...writePage(attempt, JSON.stringify(refs)),
    ...earliestTimers(refs),
    height: 1 + Math.max(...refs.map((ref) => ref.height)),
    firstKey: refs[0]?.firstKey ?? '',
    slots: refs.reduce((sum, ref) => sum + ref.slots, 0),
  };
}

/** Every page of a tree, in no set order, reading only those above the slots. */
export async function allPages(table: Table, owner: string, root: readonly PageRef[]): Promise<PageRef[]> {
  const branches = root.filter((ref) => ref.height > 0);
  if (branches.length === 0) return [...root];
  return [...root, ...(await allPages(table, owner, (await readPages<PageRef[]>(table, owner, branches)).flat()))];
}

export async function* allSlots(
  table: Table,
  owner: string,
  root: readonly PageRef[],
): AsyncGenerator<Map<string, Slot>> {
  const leaves = (await allPages(table, owner, root)).filter((ref) => ref.height === 0);
  for (const wave of chunks(leaves, PAGES_AT_ONCE)) yield toSlots(await readPages<StoredSlot[]>(table, owner, wave));
}
