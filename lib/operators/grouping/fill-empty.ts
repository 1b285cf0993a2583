import { groupBy } from '../../model/maps.ts';
import type { PartialAggregate } from '../../model/panes/open-window.ts';
import { toStorable } from '../../model/storable.ts';
import { END_OF_TIME } from '../../model/time.ts';
import { type Window, windowAfter } from '../../model/windows/window.ts';
import type { Stretch } from './spread-slices.ts';
import type { GroupStage } from './stage.ts';

// With `fillEmpty`, a key's events also open the windows after theirs. One that gets no events of its own then fires
// like any other, with the result of none.

const FILLED_AT_ONCE = 50_000;

/** A key's windows from `first` on, of those that start before `until`. */
interface Span {
  readonly key: string;
  readonly first: Window;
  readonly until: number;
}

/** Adds about `most` fillers at most to a stretch that begins with the window that ends at `fromEnd`. It may end sooner. */
export function withFillers(
  stage: GroupStage,
  messages: readonly PartialAggregate[],
  stretch: Stretch,
  fromEnd: number,
  most: number,
): Stretch {
  if (stage.fillMs === undefined || messages.length === 0) return stretch;
  const partials: PartialAggregate[] = [];
  let { nextEnd } = stretch;
  for (const fillers of fillersByWindow(stage, messages, fromEnd)) {
    const { end } = (fillers[0] as PartialAggregate).window;
    if (partials.length >= most) nextEnd = Math.min(end, nextEnd ?? end);
    if (end >= (nextEnd ?? Infinity)) break;
    for (const filler of fillers) partials.push(filler);
  }
  return { partials: stretch.partials.concat(partials), nextEnd };
}

/** All the fillers for some partials, some at a time. */
export function* allFillers(stage: GroupStage, messages: readonly PartialAggregate[]): Generator<PartialAggregate[]> {
  if (stage.fillMs === undefined || messages.length === 0) return;
  let some: PartialAggregate[] = [];
  for (const fillers of fillersByWindow(stage, messages, -Infinity)) {
    for (const filler of fillers) some.push(filler);
    if (some.length < FILLED_AT_ONCE) continue;
    yield some;
    some = [];
  }
  yield some;
}

/** One list for each window that has any, in order. */
function* fillersByWindow(
  stage: GroupStage,
  messages: readonly PartialAggregate[],
  fromEnd: number,
): Generator<PartialAggregate[]> {
  const { windowing } = stage.strategy;
  const accumulator = toStorable(stage.combiner.create());
  const spans = groupBy(spansOf(stage, messages, fromEnd), ({ first }) => first.end);
  const ends = [...spans.keys()].sort((a, b) => b - a);
  const untilByKey = new Map<string, number>();
  let window: Window | undefined;
  while (ends.length > 0 || untilByKey.size > 0) {
    window =
      window && untilByKey.size > 0 ? windowAfter(windowing, window) : spans.get(ends.at(-1) as number)?.[0]?.first;
    if (!window || window.end > END_OF_TIME) return;
    while ((ends.at(-1) ?? Infinity) <= window.end)
      for (const { key, until } of spans.get(ends.pop() as number) ?? [])
        untilByKey.set(key, Math.max(until, untilByKey.get(key) ?? until));
    const fillers: PartialAggregate[] = [];
    for (const [key, until] of untilByKey) {
      if (window.start < until) fillers.push({ key, window, count: 0, accumulator, fills: true });
      else untilByKey.delete(key);
    }
    if (fillers.length > 0) yield fillers;
  }
}

function* spansOf(stage: GroupStage, messages: readonly PartialAggregate[], fromEnd: number): Generator<Span> {
  const { windowing } = stage.strategy;
  const from = fromEnd === -Infinity ? undefined : (windowing.assign(fromEnd - 1)[0] as Window);
  for (const partials of groupBy(messages, ({ window }) => `${window.start} ${window.end}`).values()) {
    const { window } = partials[0] as PartialAggregate;
    if (window.end >= END_OF_TIME) continue;
    const isSlice = windowing.sliceOf !== undefined && window.end - window.start < windowing.longestMs;
    const last = isSlice ? (windowing.assign(window.start).at(-1) as Window) : window;
    const first = from && from.end > last.end ? from : windowAfter(windowing, last);
    for (const { key } of partials) yield { key, first, until: last.end + (stage.fillMs as number) };
  }
}
