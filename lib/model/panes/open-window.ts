import type { Combiner } from '../combiners/combiner.ts';
import type { Json } from '../storable.ts';
import { freshState, type TriggerState } from '../triggers/trigger.ts';
import type { Window } from '../windows/window.ts';
import type { Contents } from './contents.ts';
import type { Strategy } from './strategy.ts';

/** A grouping step, as far as the model cares. */
export interface Grouping {
  readonly strategy: Strategy;
  readonly combiner: Combiner<unknown, unknown>;
}

/** What one bundle adds to one key's window. */
export interface PartialAggregate {
  readonly key: string;
  readonly window: Window;
  /** Elements in the accumulator. 0 withdraws what `source` sent before. */
  readonly count: number;
  readonly accumulator: Json;
  /** The event times that could become the pane's, when `outputTime` asks for one. */
  readonly times?: readonly number[];
  /** The upstream key and window, when a later pane of theirs may take this partial's place. */
  readonly source?: string;
  /** Set, with no elements, when `source` has expired, so that what it last sent is final. */
  readonly settles?: boolean;
  /** Set on the accumulator of no elements, which opens the window if it is not open. It is never stored. */
  readonly fills?: boolean;
  /** The sessions that the upstream pane superseded. */
  readonly replaces?: readonly Window[];
}

/** Where a pane went, so that the next one can withdraw it if it goes elsewhere. */
export interface Destination {
  readonly stage: string;
  readonly key: string;
  readonly window: Window;
  readonly source: string;
}

/** The state of one key's window. All of it is erased when the window expires. */
export interface OpenWindow {
  readonly window: Window;
  /** Everything that cannot be withdrawn. Merged with the combiner; cleared by a discarding pane. */
  contents: Contents | undefined;
  /** The newest accumulator from each upstream source that may revise it. */
  revisable: Map<string, Json> | undefined;
  /** Whether anything arrived since the last pane. */
  pending: boolean;
  /** Set when everything was withdrawn and there is nothing to take back from consumers. It gives no pane. */
  dormant: boolean;
  trigger: TriggerState;
  /** Whether the trigger is to be asked when the watermark reaches the end. */
  wakesAtEnd: boolean;
  /** Deadlines to come, dropped or not, if the trigger `heedsDroppedDeadlines`. Lost when a merge changes the bounds. */
  deadlines: number[] | undefined;
  /** Set from a merge that inherits a passed deadline to the firing that follows, which then asks twice. Not stored. */
  isOverdue: boolean;
  /** Panes so far. Both restart when a merge changes the bounds. */
  panes: number;
  nonSpeculativePanes: number;
  /** The next pane's time, which the output watermark may not pass. Cleared by each firing. */
  hold: number | undefined;
  /** Keeps downstream windows open until merged sessions' panes are withdrawn. Cleared by each firing. */
  revisionHold: number | undefined;
  /** Merged sessions that the next pane supersedes. */
  replaces: Window[];
  destinations: Destination[];
}

export function openWindow(window: Window, strategy: Strategy): OpenWindow {
  return {
    window,
    contents: undefined,
    revisable: undefined,
    pending: false,
    dormant: false,
    trigger: freshState(strategy.trigger),
    wakesAtEnd: false,
    deadlines: undefined,
    isOverdue: false,
    panes: 0,
    nonSpeculativePanes: 0,
    hold: undefined,
    revisionHold: undefined,
    replaces: [],
    destinations: [],
  };
}

export function isEmpty(open: OpenWindow): boolean {
  return open.contents === undefined && !open.revisable?.size;
}

/** Puts a partial in the place of the last from its source, if it has one. */
export function revise(open: OpenWindow, { source, count, accumulator }: PartialAggregate): void {
  if (source === undefined) return;
  if (count === 0) {
    open.revisable?.delete(source);
  } else {
    open.revisable ??= new Map();
    open.revisable.set(source, accumulator);
  }
}
