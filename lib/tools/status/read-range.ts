import { earliestTimers } from '../../model/timers.ts';
import type { Range } from '../../operators/ordering.ts';
import type { Slot } from '../../operators/state.ts';
import { type StoredSlot, toSlots } from '../../runners/streaming/state/page-layout.ts';
import { type PageRef, readPages } from '../../runners/streaming/state/pages.ts';
import type { Table } from '../../runners/streaming/state/table.ts';

const PAGES_AT_ONCE = 25;
/** However few slots it has, an item of a page costs about as much to read as this many. */
const ITEM_COST = 50;

const costOf = ({ slots, parts }: PageRef): number => Math.max(slots, parts * ITEM_COST);

export interface Tree {
  readonly table: Table;
  readonly owner: string;
  readonly root: readonly PageRef[];
}

export interface RangeReader {
  /** Roughly how many slots to read, besides those on the pages at the range's ends. */
  readonly allowance: number;
  /** Asked of a page or subtree within the range: whether any slot under it is worth reading. */
  isWanted?(ref: PageRef): boolean;
  /** Gives how many things the slot had, which count against the allowance as slots do. */
  see(name: string, slot: Slot): number;
}

export interface RangeSummary {
  /** All in the range, whether or not they were read. */
  readonly slots: number;
  /** Set if wanted slots were left unread: the earliest event timer among those. */
  readonly unreadFrom: number | undefined;
}

/** A page or subtree, and the names that it may hold. */
interface Span {
  readonly ref: PageRef;
  readonly from: string;
  readonly before: string | undefined;
}

/**
 * Counts the slots in a range of names. Refs carry counts, so that takes only the pages at its two ends. It then reads
 * more, those with the earliest timers first, until the allowance is spent.
 */
export async function readRange(
  { table, owner, root }: Tree,
  [from, before]: Range<string>,
  { allowance, isWanted = () => true, see }: RangeReader,
): Promise<RangeSummary> {
  const overlaps = (span: Span): boolean => span.from < before && (span.before === undefined || span.before > from);
  const isAtEnd = (span: Span): boolean => span.from < from || span.before === undefined || span.before > before;
  let spans = spansOf(root, '', undefined).filter(overlaps);
  let slots = 0;
  let left = allowance;

  async function open(wave: readonly Span[]): Promise<void> {
    const refs = wave.map(({ ref }) => ref);
    const pages = await readPages<PageRef[] | StoredSlot[]>(table, owner, refs);
    spans = spans.filter((span) => !wave.includes(span));
    for (const [index, span] of wave.entries()) {
      if (span.ref.height > 0) {
        spans.push(...spansOf(pages[index] as PageRef[], span.from, span.before).filter(overlaps));
        continue;
      }
      let cost = 0;
      for (const [name, slot] of toSlots([pages[index] as StoredSlot[]])) {
        if (name < from || name >= before) continue;
        slots++;
        cost += see(name, slot);
      }
      left -= Math.max(0, cost - costOf(span.ref));
    }
  }
  const wanted = (): Span[] =>
    spans.filter(({ ref }) => isWanted(ref)).sort((a, b) => a.ref.eventTimer - b.ref.eventTimer);

  while (spans.some(isAtEnd)) await open(spans.filter(isAtEnd));
  for (let next = wanted(); next.length > 0 && left > 0; next = wanted()) {
    const wave: Span[] = [];
    for (const span of next.slice(0, PAGES_AT_ONCE)) {
      // Pages under a branch may have earlier timers than those after it here.
      if (left <= 0 || wave.at(-1)?.ref.height) break;
      wave.push(span);
      if (span.ref.height === 0) left -= costOf(span.ref);
    }
    await open(wave);
  }
  const unread = wanted().map(({ ref }) => ref);
  return {
    slots: spans.reduce((sum, { ref }) => sum + ref.slots, slots),
    unreadFrom: unread.length > 0 ? earliestTimers(unread).eventTimer : undefined,
  };
}

/** Whatever sorts before the second ref belongs to the first. */
function spansOf(refs: readonly PageRef[], from: string, before: string | undefined): Span[] {
  return refs.map((ref, index) => ({
    ref,
    from: index === 0 ? from : ref.firstKey,
    before: refs[index + 1]?.firstKey ?? before,
  }));
}
