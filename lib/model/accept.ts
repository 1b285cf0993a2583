import {
  addAccumulator,
  addPartial,
  type Grouping,
  isEmpty,
  type OpenWindow,
  openWindow,
  type Partial,
  settle,
} from './open-window.ts';
import { expiryOf, type Strategy } from './strategy.ts';
import { END_OF_TIME } from './time.ts';
import { finishedPartsOf, type TriggerContext } from './triggers/trigger.ts';
import { gatherOverlaps, type Overlap } from './windows/sessions.ts';
import { sameWindow, type Window } from './windows/window.ts';

/** A stage's three clocks. */
export interface Moment {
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

/** Called when the combiner throws. What it was given is left out, and the rest goes on. */
export type OnMergeFailure = (leftOut: Partial | OpenWindow, error: unknown) => void;

/** A pane of the global window can be given a window that reaches past the end of time. It ends with time. */
export function endOf(window: Window): number {
  return Math.min(window.end, END_OF_TIME);
}

export function hasEnded(window: Window, moment: Moment): boolean {
  return moment.watermark >= endOf(window);
}

export function triggerContext(open: OpenWindow, strategy: Strategy, moment: Moment): TriggerContext {
  const ended = hasEnded(open.window, moment);
  return {
    now: moment.now,
    ended,
    merging: strategy.merging,
    wakeAtEnd: () => {
      open.wakesAtEnd ||= !ended;
    },
  };
}

/** Adds one bundle's partials to the open windows of one key. */
export function accept(
  grouping: Grouping,
  existing: readonly OpenWindow[],
  partials: readonly Partial[],
  moment: Moment,
  onFailure: OnMergeFailure,
): Accepted {
  const { strategy } = grouping;
  const accepted: Accepted = { windows: [], touched: new Set() };
  const things = [...existing, ...partials.filter((partial) => !partial.settles)];
  const overlaps = strategy.merging ? gatherOverlaps(things, (thing) => thing.window) : gatherEquals(things);
  for (const { window, members } of overlaps) {
    const sources = members.filter((member): member is OpenWindow => !('key' in member));
    const arrivals = members.filter((member): member is Partial => 'key' in member);
    // A partial longer than the gap is itself the result of a merge.
    const merges = strategy.merging && arrivals.length > 0 && window.end - window.start > strategy.windowing.longestMs;
    const open = merges
      ? merge(grouping, window, sources, moment, onFailure)
      : (sources[0] ?? openWindow(window, strategy));
    accepted.windows.push(open);
    if (arrivals.length === 0) continue;
    for (const partial of arrivals) {
      try {
        addPartial(open, partial, grouping);
        noteArrival(open, partial, strategy, moment);
      } catch (error) {
        onFailure(partial, error);
      }
    }
    open.dormant = isEmpty(open) && open.panes === 0 && open.replaces.length === 0;
    accepted.touched.add(open);
  }
  for (const partial of partials) if (partial.replaces) followUpstreamMerge(accepted.windows, partial);
  for (const partial of partials) if (partial.settles) settleIn(accepted.windows, partial, grouping, onFailure);
  return accepted;
}

function settleIn(
  windows: readonly OpenWindow[],
  notice: Partial,
  grouping: Grouping,
  onFailure: OnMergeFailure,
): void {
  const { window, source = '' } = notice;
  const open = windows.find((candidate) => sameWindow(candidate.window, window));
  const accumulator = open?.revisable?.get(source) ?? null;
  try {
    if (open) settle(open, source, grouping);
  } catch (error) {
    onFailure({ ...notice, accumulator }, error);
  }
}

function gatherEquals<T extends { window: Window }>(things: readonly T[]): Overlap<T>[] {
  const first = things[0];
  if (first && things.every((thing) => sameWindow(thing.window, first.window))) {
    return [{ window: first.window, members: things as T[] }];
  }
  const byBounds = new Map<string, Overlap<T>>();
  for (const thing of things) {
    const bounds = `${thing.window.start} ${thing.window.end}`;
    const equals = byBounds.get(bounds);
    if (equals) equals.members.push(thing);
    else byBounds.set(bounds, { window: thing.window, members: [thing] });
  }
  return [...byBounds.values()];
}

function noteArrival(open: OpenWindow, partial: Partial, strategy: Strategy, moment: Moment): void {
  open.pending = true;
  strategy.trigger.onElements(open.trigger, Math.max(partial.count, 1), triggerContext(open, strategy, moment));
  if (hasEnded(open.window, moment)) return;
  if (strategy.outputTime === 'end') open.hold = endOf(open.window) - 1;
  for (const time of partial.times ?? []) if (time >= moment.outputWatermark) addHold(open, time, strategy);
}

function addHold(open: OpenWindow, time: number, { outputTime }: Strategy): void {
  if (outputTime === 'end') open.hold = endOf(open.window) - 1;
  else open.hold = (outputTime === 'earliest' ? Math.min : Math.max)(open.hold ?? time, time);
}

function merge(
  grouping: Grouping,
  window: Window,
  sources: readonly OpenWindow[],
  moment: Moment,
  onFailure: OnMergeFailure,
): OpenWindow {
  const { strategy } = grouping;
  const merged = openWindow(window, strategy);
  // A hold at the window's end is placed anew, which cannot be done behind the watermark.
  const keepsHolds = strategy.outputTime !== 'end' || !hasEnded(window, moment);
  for (const source of sources) {
    try {
      if (source.contents) addAccumulator(merged, source.contents.accumulator, grouping);
    } catch (error) {
      onFailure(source, error);
    }
    if (source.hold !== undefined && keepsHolds) addHold(merged, source.hold, strategy);
    merged.pending ||= source.pending;
    inheritPanes(merged, source);
    if (sameWindow(source.window, window)) {
      merged.panes = source.panes;
      merged.nonSpeculativePanes = source.nonSpeculativePanes;
      merged.wakesAtEnd = source.wakesAtEnd;
      merged.trigger = finishedPartsOf(source.trigger);
    } else if (source.destinations.length > 0) {
      const { end } = source.window;
      holdForRevision(merged, (moment.outputWatermark < end ? end : expiryOf(source.window, strategy)) - 1);
    }
  }
  const triggers = sources.map((source) => source.trigger);
  strategy.trigger.onMerge(merged.trigger, triggers, triggerContext(merged, strategy, moment));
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
function followUpstreamMerge(windows: readonly OpenWindow[], partial: Partial): void {
  const heir = windows.find((open) => sameWindow(open.window, partial.window));
  for (const old of windows) {
    if (!heir || old.dormant || !isEmpty(old) || !partial.replaces?.some((window) => sameWindow(window, old.window)))
      continue;
    inheritPanes(heir, old);
    if (old.hold !== undefined && old.destinations.length > 0) holdForRevision(heir, old.hold);
    Object.assign(old, { dormant: true, replaces: [], destinations: [], revisionHold: undefined });
  }
}
