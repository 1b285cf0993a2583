import { END_OF_TIME } from '../time.ts';
import { copyState, heedsDroppedDeadlines, type TriggerContext } from '../triggers/trigger.ts';
import { sameWindow, type Window } from '../windows/window.ts';
import { clustersOf } from './clusters.ts';
import { Contents } from './contents.ts';
import { type Grouping, isEmpty, type OpenWindow, openWindow, type PartialAggregate, revise } from './open-window.ts';
import { expiryOf, pickOutputTime, type Strategy } from './strategy.ts';

/** A stage's three clocks. */
export interface Clocks {
  readonly now: number;
  readonly watermark: number;
  readonly outputWatermark: number;
}

export interface Accepted {
  /** All of the key's windows. */
  windows: OpenWindow[];
  /** Those whose trigger is to be asked. */
  touched: Set<OpenWindow>;
}

/** Called when the combiner throws. What it was given is left out whole, and the rest goes on. */
export type OnMergeFailure = (leftOut: PartialAggregate | OpenWindow, error: unknown) => void;

/** A pane of the global window can be given a window that reaches past the end of time. It ends with time. */
export function endOf(window: Window): number {
  return Math.min(window.end, END_OF_TIME);
}

export function hasEnded(window: Window, clocks: Clocks): boolean {
  return clocks.watermark >= endOf(window);
}

export function triggerContext(open: OpenWindow, strategy: Strategy, clocks: Clocks): TriggerContext {
  const ended = hasEnded(open.window, clocks);
  return {
    now: clocks.now,
    ended,
    merging: strategy.merging,
    wakeAtEnd: () => {
      open.wakesAtEnd ||= !ended;
    },
    wakeAfter: (deadline) => {
      if (!heedsDroppedDeadlines(strategy.trigger)) return;
      if (deadline < clocks.now) open.isOverdue = true;
      else if (!open.deadlines?.includes(deadline)) open.deadlines = [...(open.deadlines ?? []), deadline];
    },
  };
}

/** Adds one bundle's partials to the open windows of one key. */
export function accept(
  grouping: Grouping,
  existing: readonly OpenWindow[],
  partials: readonly PartialAggregate[],
  clocks: Clocks,
  onFailure: OnMergeFailure,
): Accepted {
  const { strategy } = grouping;
  const accepted: Accepted = { windows: [], touched: new Set() };
  const arriving = partials.filter((partial) => !partial.settles && !partial.fills);
  for (const { window, sources, arrivals, contents } of clustersOf(grouping, existing, arriving, onFailure)) {
    // A partial longer than the gap is itself the result of a merge.
    const merges = strategy.merging && arrivals.length > 0 && window.end - window.start > strategy.windowing.longestMs;
    const open = merges ? merge(strategy, window, sources, clocks) : (sources[0] ?? openWindow(window, strategy));
    accepted.windows.push(open);
    if (arrivals.length === 0) continue;
    open.contents = contents;
    for (const partial of arrivals) {
      revise(open, partial);
      noteArrival(open, partial, strategy, clocks);
    }
    open.dormant = isEmpty(open) && open.panes === 0 && open.replaces.length === 0;
    accepted.touched.add(open);
  }
  for (const partial of partials) if (partial.replaces) followUpstreamMerge(accepted.windows, partial);
  if (arriving.length === partials.length) return accepted;
  const filler = partials.find((partial) => partial.fills);
  if (!filler) settle(grouping, accepted, partials, clocks, onFailure);
  else if (accepted.windows.length === 0) fill(accepted, filler, strategy, clocks);
  return accepted;
}

/** The trigger is told of no element, so that a window which may yet get some gives no early pane. */
function fill(accepted: Accepted, { window, accumulator }: PartialAggregate, strategy: Strategy, clocks: Clocks): void {
  const open = openWindow(window, strategy);
  open.contents = new Contents(accumulator);
  open.pending = true;
  open.wakesAtEnd = !hasEnded(window, clocks);
  if (open.wakesAtEnd && strategy.outputTime === 'end') open.hold = endOf(window) - 1;
  accepted.windows.push(open);
  accepted.touched.add(open);
}

/** Folds expired sources' accumulators in with the rest, so that a long window does not keep one for every short one. */
function settle(
  grouping: Grouping,
  accepted: Accepted,
  partials: readonly PartialAggregate[],
  clocks: Clocks,
  onFailure: OnMergeFailure,
): void {
  const openAt = (window: Window): OpenWindow | undefined =>
    accepted.windows.find((open) => sameWindow(open.window, window));
  const finals: PartialAggregate[] = [];
  for (const { key, window, source = '', settles } of partials) {
    const revisable = settles ? openAt(window)?.revisable : undefined;
    const accumulator = revisable?.get(source);
    if (accumulator === undefined) continue;
    revisable?.delete(source);
    finals.push({ key, window, count: 0, accumulator });
  }
  const clusters = clustersOf(grouping, accepted.windows, finals, (refused, error) => {
    onFailure(refused, error);
    // The window has lost what the source sent, as by a withdrawal, so its next pane is news.
    const open = openAt(refused.window) as OpenWindow;
    noteArrival(open, refused, grouping.strategy, clocks);
    accepted.touched.add(open);
  });
  for (const { sources, contents } of clusters) (sources[0] as OpenWindow).contents = contents;
}

function noteArrival(open: OpenWindow, partial: PartialAggregate, strategy: Strategy, clocks: Clocks): void {
  open.pending = true;
  strategy.trigger.onElements(open.trigger, Math.max(partial.count, 1), triggerContext(open, strategy, clocks));
  if (hasEnded(open.window, clocks)) return;
  if (strategy.outputTime === 'end') open.hold = endOf(open.window) - 1;
  for (const time of partial.times ?? []) if (time >= clocks.outputWatermark) addHold(open, time, strategy);
}

function addHold(open: OpenWindow, time: number, strategy: Strategy): void {
  open.hold = strategy.outputTime === 'end' ? endOf(open.window) - 1 : pickOutputTime(strategy, open.hold, time);
}

function merge(strategy: Strategy, window: Window, sources: readonly OpenWindow[], clocks: Clocks): OpenWindow {
  const merged = openWindow(window, strategy);
  // A hold at the window's end is placed anew, which cannot be done behind the watermark.
  const keepsHolds = strategy.outputTime !== 'end' || !hasEnded(window, clocks);
  for (const source of sources) {
    if (source.hold !== undefined && keepsHolds) addHold(merged, source.hold, strategy);
    merged.pending ||= source.pending;
    inheritPanes(merged, source);
    if (sameWindow(source.window, window)) {
      merged.panes = source.panes;
      merged.nonSpeculativePanes = source.nonSpeculativePanes;
      merged.wakesAtEnd = source.wakesAtEnd;
      merged.deadlines = source.deadlines;
      merged.trigger = copyState(source.trigger);
    } else if (source.destinations.length > 0) {
      const { end } = source.window;
      holdForRevision(merged, (clocks.outputWatermark < end ? end : expiryOf(source.window, strategy)) - 1);
    }
  }
  const triggers = sources.map((source) => source.trigger);
  strategy.trigger.onMerge(merged.trigger, triggers, triggerContext(merged, strategy, clocks));
  return merged;
}

function holdForRevision(open: OpenWindow, time: number): void {
  open.revisionHold = Math.min(open.revisionHold ?? time, time);
}

function inheritPanes(heir: OpenWindow, source: OpenWindow): void {
  heir.replaces = heir.replaces.concat(source.replaces);
  if (source.panes > 0 && !sameWindow(source.window, heir.window)) heir.replaces.push(source.window);
  heir.destinations = heir.destinations.concat(source.destinations);
  if (source.revisionHold !== undefined) holdForRevision(heir, source.revisionHold);
}

/** Downstream of sessions, a window emptied by an upstream merge is superseded rather than reported empty. */
function followUpstreamMerge(windows: readonly OpenWindow[], partial: PartialAggregate): void {
  const heir = windows.find((open) => sameWindow(open.window, partial.window));
  for (const old of windows) {
    if (!heir || old.dormant || !isEmpty(old) || !partial.replaces?.some((window) => sameWindow(window, old.window)))
      continue;
    inheritPanes(heir, old);
    if (old.hold !== undefined && old.destinations.length > 0) holdForRevision(heir, old.hold);
    Object.assign(old, { dormant: true, replaces: [], destinations: [], revisionHold: undefined });
  }
}
