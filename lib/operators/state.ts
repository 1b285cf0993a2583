import type { Json } from '../model/storable.ts';
import type { Timers } from '../model/timers.ts';

/** One named piece of an operator's state. It is read and written whole, so a long list belongs in many slots. */
export interface Slot extends Timers {
  readonly state: Json;
}

export interface Rewrite {
  /** Keys to visit, whether or not they are in the state. */
  readonly keys: Iterable<string>;
  isDue(timers: Timers): boolean;
  /** Roughly how many slots to visit only because they are due. The rest wait for the next rewrite. */
  readonly maxDueSlots: number;
  /** The size of a page before compression. */
  readonly pageBytes: number;
  /**
   * Changes the slots of some neighbouring pages, which took `bytes`. `keys` are those of the wanted keys that belong
   * there. A slot that it changes must be replaced, not changed in place.
   */
  visit(slots: Map<string, Slot>, keys: readonly string[], bytes: number): Promise<void>;
}

/** A rewrite that goes through a range of keys in order, and can stop in it. */
export interface Sweep extends Rewrite {
  readonly from: string;
  readonly before: string | undefined;
  /** About how much to unpack for one visit. */
  readonly bytesAtOnce: number;
  /** Asked after each visit: whether to leave the pages after it. */
  shouldStop(): boolean;
}

/** Which slots a scan is for. It may give their neighbours too. */
export interface Selection {
  readonly from?: string;
  readonly before?: string;
  /** Given the earliest timers among some slots: whether any of them can be wanted. */
  isWanted?(timers: Timers): boolean;
  /** For a reader that will stop early: how many pages to read ahead at most. */
  readonly pagesAtOnce?: number;
}

/** Some neighbouring names, and where to go on if their range may have more. */
export interface Listing {
  readonly names: readonly string[];
  readonly next: string | undefined;
}

/** Slots that are read and changed one by one. A name must be loaded before it is used. */
export interface Slots {
  isLoaded(name: string): boolean;
  get(name: string): Slot | undefined;
  set(name: string, slot: Slot): void;
  delete(name: string): void;
  /** The first names in a range, `most` at most. */
  list(from: string, before: string, most: number): Listing;
}

/** A partition's slots, for an operator that goes through them in an order of its own. It sees its own changes. */
export interface OpenSlots extends Slots {
  /** Loads the first `needed` of `names`, and as many of the others as go in the same requests. */
  load(names: readonly string[], needed: number): Promise<void>;
  /** Loads the first wanted slots in a range. `isWanted` is also asked of the earliest timers among many. */
  find(from: string, before: string, isWanted: (timers: Timers) => boolean): Promise<Listing>;
  /** Makes the changes part of the commit. */
  close(): void;
}

/** An operator's slots in one partition, in the order of their names. On a stream the table holds them. */
export interface OperatorState {
  /** The earliest among all slots. */
  readonly timers: Timers;
  /** Sorts after that of any earlier commit, so a slot whose name ends with it is appended, and rewrites no other. */
  readonly commitName: string;
  /** Reads a range as it was before this commit, some slots at a time. */
  scan(selection: Selection): AsyncIterable<Map<string, Slot>>;
  /** Visits all of its keys. A call of `process` makes one rewrite or sweep. */
  rewrite(rewrite: Rewrite): Promise<void>;
  /** Gives the name to go on from, if it stopped early. */
  sweep(sweep: Sweep): Promise<string | undefined>;
  /** On a stream, in place of a rewrite or sweep. `onRead` is told the size of each page that is unpacked. */
  open?(pageBytes: number, onRead: (bytes: number) => void): OpenSlots;
}
