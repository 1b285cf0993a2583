import { show } from '../../model/errors.ts';
import { entry, newMap } from '../../model/maps.ts';
import { Contents } from '../../model/panes/contents.ts';
import type { PartialAggregate } from '../../model/panes/open-window.ts';
import { pickOutputTime } from '../../model/panes/strategy.ts';
import { fromStorable, type Json, toStorable } from '../../model/storable.ts';
import { mergedSession } from '../../model/windows/sessions.ts';
import type { Window } from '../../model/windows/window.ts';
import type { BundleOutput } from '../../runtime/bundle-output.ts';
import type { BatchBuffer } from '../operator.ts';
import { allFillers } from './fill-empty.ts';
import { setAccumulatorAside } from './merge-failure.ts';
import { spreadAllSlices } from './spread-slices.ts';
import type { GroupStage } from './stage.ts';

const CELL_BYTES = 150;
const PARTS_BEFORE_STORING = 8;

/** Partials of one key and window, merged. Sessions that come out of order may stay apart, until `process` merges them. */
interface Cell {
  window: Window;
  count: number;
  /** A user's merge may throw half way, so theirs is held as `Contents`. */
  accumulator: unknown;
  /** How many more bytes of parts such contents may keep before they are stored as one. */
  roomForParts: number;
  time: number | undefined;
  /** The key's cell before this one, where windows differ in more than their end. */
  readonly earlier: Cell | undefined;
}

type Row = [
  slot: number,
  key: string,
  start: number,
  end: number,
  count: number,
  accumulator: Json,
  time: number | null,
];

/** One grouping's partials during a batch run, merged as they come. */
export class GroupBuffer implements BatchBuffer<PartialAggregate, Row> {
  readonly #stage: GroupStage;
  /** By window end, then key. Sessions all go under 0, since their ends move. */
  readonly #cells = new Map<number, Map<string, Cell>>();
  /** An upper bound, as if no merge ever saved space. */
  #bytes = 0;

  constructor(stage: GroupStage) {
    this.#stage = stage;
  }

  *add(messages: readonly PartialAggregate[], output: BundleOutput): Generator<number> {
    for (const partials of spreadAllSlices(this.#stage.strategy.windowing, messages)) {
      this.#addAll(partials, output);
      yield this.#bytes;
    }
    for (const fillers of allFillers(this.#stage, messages)) {
      this.#addAll(fillers, output);
      yield this.#bytes;
    }
  }

  /** By window, then key; sessions by key. */
  compare(a: Row, b: Row): number {
    return a[0] - b[0] || (a[1] === b[1] ? 0 : a[1] < b[1] ? -1 : 1);
  }

  toMessage([, key, start, end, count, accumulator, time]: Row): PartialAggregate {
    return { key, window: { start, end }, count, accumulator, times: time === null ? undefined : [time] };
  }

  #addAll(partials: readonly PartialAggregate[], output: BundleOutput): void {
    for (const partial of partials) {
      try {
        this.#addOne(partial);
      } catch (error) {
        setAccumulatorAside(this.#stage, partial.key, output)(partial, error);
      }
    }
  }

  #addOne({ key, window, count, accumulator: stored, times, fills }: PartialAggregate): void {
    const { strategy, combiner } = this.#stage;
    const byKey = entry(this.#cells, strategy.merging ? 0 : window.end, newMap);
    const cell = byKey.get(key);
    if (cell && fills) return;
    const time = times?.reduce((a, b) => pickOutputTime(strategy, a, b));
    const bytes = weigh(stored);
    this.#bytes += bytes;
    const joined =
      cell && (strategy.merging ? mergedSession(cell.window, window) : cell.window.start === window.start && window);
    if (!cell || !joined) {
      const accumulator = combiner.isBuiltIn ? fromStorable(stored) : new Contents(stored);
      byKey.set(key, { window, count, accumulator, roomForParts: bytes, time, earlier: cell });
      this.#bytes += CELL_BYTES + key.length;
      return;
    }
    if (cell.accumulator instanceof Contents) {
      cell.accumulator.add(stored, combiner.merge);
      cell.roomForParts -= bytes;
      if (cell.roomForParts <= 0 && cell.accumulator.parts.length >= PARTS_BEFORE_STORING)
        cell.roomForParts = compact(cell.accumulator);
    } else {
      cell.accumulator = combiner.merge(cell.accumulator, fromStorable(stored));
    }
    cell.count += count;
    if (time !== undefined) cell.time = pickOutputTime(strategy, cell.time, time);
    if (strategy.merging) cell.window = joined;
  }

  *drain(output: BundleOutput): Generator<Row> {
    this.#bytes = 0;
    for (const slot of [...this.#cells.keys()].sort((a, b) => a - b)) {
      const byKey = this.#cells.get(slot) as Map<string, Cell>;
      this.#cells.delete(slot);
      for (const key of [...byKey.keys()].sort()) {
        for (let cell = byKey.get(key); cell; cell = cell.earlier) {
          const { window, count, accumulator, time = null } = cell;
          try {
            const stored = accumulator instanceof Contents ? accumulator.store() : toStorable(accumulator);
            yield [slot, key, window.start, window.end, count, stored, time];
          } catch (error) {
            const parts = accumulator instanceof Contents ? [...accumulator.parts] : show(accumulator);
            setAccumulatorAside(this.#stage, key, output)({ key, window, count, accumulator: parts }, error);
          }
        }
      }
    }
  }
}

/** Cuts the partials that a `GroupBuffer` gave into those of one key and window, or of one key's sessions. */
export function* bySlotInOrder(partials: readonly PartialAggregate[], merging: boolean): Generator<PartialAggregate[]> {
  for (let from = 0, to = 1; from < partials.length; from = to++) {
    const { key, window } = partials[from] as PartialAggregate;
    while (partials[to]?.key === key && (merging || partials[to]?.window.end === window.end)) to++;
    yield partials.slice(from, to);
  }
}

/** Gives the bytes that it then has. Waiting for as many again keeps the copying linear as an accumulator grows. */
function compact(contents: Contents): number {
  try {
    return weigh(contents.store());
  } catch {
    // It is set aside when it is drained, if it cannot be stored then.
    return Infinity;
  }
}

function weigh(stored: Json): number {
  if (typeof stored === 'string') return 24 + stored.length;
  if (typeof stored !== 'object' || stored === null) return 0;
  return Object.values(stored).reduce<number>((bytes, member) => bytes + 16 + weigh(member), 32);
}
