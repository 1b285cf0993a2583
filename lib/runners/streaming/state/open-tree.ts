import { append } from '../../../model/maps.ts';
import type { Timers } from '../../../model/timers.ts';
import { firstNotBefore, SortedSlots } from '../../../operators/sorted-slots.ts';
import type { Listing, OpenSlots, Slot } from '../../../operators/state.ts';
import type { Attempt } from './attempt.ts';
import { PART_BYTES, unpack } from './body.ts';
import type { LogHead } from './log.ts';
import { buildUp, toSlots, writeLeaves } from './page-layout.ts';
import { discardPage, type PageRef, readPackedPages } from './pages.ts';

const ITEMS_AT_ONCE = 50;

/** A page, with as much of it as has been read. It has the names from `low` to before `high`. */
interface Page {
  /** Undefined for the root, which is in the head. */
  readonly ref: PageRef | undefined;
  readonly parent: Page | undefined;
  readonly low: string;
  readonly high: string | undefined;
  children?: Page[];
  /** A leaf is unpacked only when it is used, since its size is unknown until then. */
  packed?: Uint8Array[];
  slots?: SortedSlots;
  /** Set if it was stored with one large slot, which need not be written again for the sake of a new neighbour. */
  lone?: [name: string, slot: Slot];
  /** Whether a slot in it or under it has changed, so that `ref` is out of date. */
  isChanged?: true;
}

interface Options {
  readonly pageBytes: number;
  /** About how much one wave may read, since what is read ahead may not be used. */
  readonly waveBytes: number;
  onRead(bytes: number): void;
  onClose(root: readonly PageRef[]): void;
}

const isRead = ({ packed, slots }: Page): boolean => packed !== undefined || slots !== undefined;

/** A tree of pages that is read as it is needed, changed in memory, and written once. */
export class OpenTree implements OpenSlots {
  readonly #attempt: Attempt<LogHead>;
  readonly #options: Options;
  readonly #root: Page = { ref: undefined, parent: undefined, low: '', high: undefined };
  /** Of the leaves read so far. */
  #largestItem: number | undefined;

  constructor(attempt: Attempt<LogHead>, root: readonly PageRef[], options: Options) {
    this.#attempt = attempt;
    this.#options = options;
    if (root.length > 0) this.#root.children = childrenOf(this.#root, root);
    else this.#root.slots = new SortedSlots();
  }

  isLoaded(name: string): boolean {
    return isRead(this.#pageOf(name));
  }

  get(name: string): Slot | undefined {
    return this.#slotsIn(this.#pageOf(name)).get(name);
  }

  set(name: string, slot: Slot): void {
    this.#changing(this.#pageOf(name)).set(name, slot);
  }

  delete(name: string): void {
    const page = this.#pageOf(name);
    if (this.#slotsIn(page).get(name)) this.#changing(page).delete(name);
  }

  list(from: string, before: string, most: number): Listing {
    const page = this.#pageOf(from);
    const { names, next } = this.#slotsIn(page).list(from, before, most);
    return { names, next: next ?? after(page, before) };
  }

  async load(names: readonly string[], needed: number): Promise<void> {
    while (!names.slice(0, needed).every((name) => this.isLoaded(name)))
      await this.#read(names.map((name) => this.#pageOf(name)));
  }

  async find(from: string, before: string, isWanted: (timers: Timers) => boolean): Promise<Listing> {
    for (let start: string | undefined = from; start !== undefined; ) {
      const pages = pagesWanted(this.#root, start, before, isWanted);
      const { value: page } = pages.next();
      if (!page) break;
      if (!isRead(page)) {
        await this.#read([page], pages);
        continue;
      }
      const names = this.#slotsIn(page).filter(start, before, isWanted);
      start = after(page, before);
      if (names.length > 0) return { names, next: start };
    }
    return { names: [], next: undefined };
  }

  /** Changed neighbours are written together, which is how emptying pages come to merge. */
  close(): void {
    if (!this.#root.isChanged) return;
    const refs: PageRef[] = [];
    const run = new Map<string, Slot>();
    const endRun = (): void => {
      if (run.size > 0) append(refs, writeLeaves(this.#attempt, run, this.#options.pageBytes));
      run.clear();
    };
    const keep = (ref: PageRef): void => {
      endRun();
      refs.push(ref);
    };
    const visit = ({ ref, isChanged, children = [], slots, lone }: Page): void => {
      if (!isChanged) return void keep(ref as PageRef);
      const kept = lone && slots?.get(lone[0]) === lone[1] ? lone[0] : undefined;
      if (ref && kept === undefined) discardPage(this.#attempt, ref);
      for (const name of slots?.names() ?? []) {
        if (name === kept) keep({ ...(ref as PageRef), firstKey: name });
        else run.set(name, slots?.get(name) as Slot);
      }
      children.forEach(visit);
    };
    visit(this.#root);
    endRun();
    this.#options.onClose(buildUp(this.#attempt, refs));
  }

  /** The lowest page known to have `name` in its range. */
  #pageOf(name: string): Page {
    let page = this.#root;
    while (page.children) page = page.children[indexOf(page.children, name)] as Page;
    return page;
  }

  #slotsIn(page: Page): SortedSlots {
    if (page.slots) return page.slots;
    const text = this.#unpack(page.packed as Uint8Array[]);
    const slots = toSlots([JSON.parse(text)]);
    if (slots.size === 1 && text.length > this.#options.pageBytes) [page.lone] = slots;
    page.slots = new SortedSlots(slots);
    return page.slots;
  }

  #changing(page: Page): SortedSlots {
    for (let above: Page | undefined = page; above && !above.isChanged; above = above.parent) above.isChanged = true;
    return this.#slotsIn(page);
  }

  #unpack(packed: readonly Uint8Array[]): string {
    const text = unpack(packed);
    this.#options.onRead(text.length);
    return text;
  }

  /** Reads the first unread pages among those given, as many as go in one wave. */
  async #read(...lists: Iterable<Page>[]): Promise<void> {
    const wave = new Set<Page>();
    const { pageBytes, waveBytes } = this.#options;
    const most = Math.min(ITEMS_AT_ONCE, waveBytes / Math.max(pageBytes, this.#largestItem ?? PART_BYTES));
    let items = 0;
    for (const list of lists) {
      for (const page of list) {
        if (items >= most) break;
        if (isRead(page) || wave.has(page)) continue;
        wave.add(page);
        items += page.ref?.parts ?? 0;
      }
    }
    const { table, owner } = this.#attempt;
    const pages = [...wave];
    const bodies = await readPackedPages(
      table,
      owner,
      pages.map(({ ref }) => ref as PageRef),
    );
    for (const [index, page] of pages.entries()) {
      if (page.ref?.height === 0) page.packed = bodies[index];
      else page.children = childrenOf(page, JSON.parse(this.#unpack(bodies[index] as Uint8Array[])));
      for (const { length } of page.packed ?? []) this.#largestItem = Math.max(this.#largestItem ?? 0, length);
    }
  }
}

function childrenOf(parent: Page, refs: readonly PageRef[]): Page[] {
  return refs.map((ref, index) => ({
    ref,
    parent,
    low: index === 0 ? parent.low : ref.firstKey,
    high: refs[index + 1]?.firstKey ?? parent.high,
  }));
}

const indexOf = (pages: readonly Page[], name: string): number =>
  firstNotBefore(pages.length - 1, (index) => (pages[index]?.high as string) <= name);

const after = ({ high }: Page, before: string): string | undefined =>
  high !== undefined && high < before ? high : undefined;

/** The lowest known pages in a range that may have a wanted slot. */
function* pagesWanted(
  page: Page,
  from: string,
  before: string,
  isWanted: (timers: Timers) => boolean,
): Generator<Page, undefined> {
  if (page.ref && !page.isChanged && !isWanted(page.ref)) return;
  const { children } = page;
  if (!children) return void (yield page);
  for (let index = indexOf(children, from); index < children.length; index++) {
    const child = children[index] as Page;
    if (child.low >= before) return;
    yield* pagesWanted(child, from, before, isWanted);
  }
}
