import { shortened } from '../../../model/errors.ts';
import type { Json } from '../../../model/storable.ts';
import { START_OF_TIME } from '../../../model/time.ts';
import type { Timing } from '../../../model/windows/pane.ts';
import { sameWindow, type Window } from '../../../model/windows/window.ts';
import type { Operator } from '../../../operators/operator.ts';
import type { BundleOutput, OutputElement } from '../../../runtime/bundle-output.ts';
import { pack } from '../state/body.ts';
import type { FiringNote, PartitionHead, PartitionNotes, ResultNote, WatermarkMark } from '../state/heads.ts';

const MAX_MARKS = 8;
const MAX_FIRINGS = 12;
const MAX_RESULTS = 5;
const MAX_TEXT = 160;

const WRITE_UNIT_BYTES = 1024;
/** The item's keys and attribute names, and logs that this commit starts. */
const ITEM_OVERHEAD_BYTES = 150;
/** With less room than this, the notes take a write unit of their own. */
const LEAST_ROOM_BYTES = 250;

/** Gathers what one commit of a partition records for `tidemark status`. */
export class PartitionDiagnostics {
  readonly #base: PartitionHead;
  readonly #now: number;
  readonly #marks: Record<string, readonly WatermarkMark[]> = {};
  readonly #firings: FiringNote[];
  readonly #results: ResultNote[];
  /** An ordered step may give output in every commit, so as firings it would crowd out those of windows. */
  #given: PartitionNotes['given'];
  /** By output: how many of its elements came from earlier stages. */
  readonly #seen = new Map<string, number>();

  constructor(base: PartitionHead, now: number) {
    this.#base = base;
    this.#now = now;
    this.#firings = [...(base.notes?.firings ?? [])];
    this.#results = [...(base.notes?.results ?? [])];
  }

  /** Called after each stage, with all that the commit has made so far. */
  seeStage(stage: Operator, watermark: number, result: BundleOutput): void {
    const [version, now] = [this.#base.version + 1, this.#now];
    const tallies: Tally[] = [];
    let made = 0;
    for (const [output, elements] of result.outputs) {
      const from = this.#seen.get(output) ?? 0;
      this.#seen.set(output, elements.length);
      made += elements.length - from;
      if (stage.strategy) tally(elements, from, tallies);
      for (const { context, key, value } of elements.slice(Math.max(from, elements.length - MAX_RESULTS))) {
        const { window, pane } = context;
        this.#results.push([
          version,
          now,
          output,
          window.start,
          window.end,
          pane.timing,
          cut(key ?? ''),
          excerpt(value),
        ]);
      }
    }
    const before = this.#base.notes?.given?.[stage.id];
    const given = stage.ordering && made > 0 ? ([(before?.[0] ?? 0) + made, now] as const) : before;
    if (given) this.#given = { ...this.#given, [stage.id]: given };
    if (!stage.strategy) return;
    for (const { window, timing, elements } of tallies)
      this.#firings.push([version, now, stage.id, window.start, window.end, timing, elements]);
    const marks = this.#base.notes?.marks[stage.id] ?? [];
    const hasMoved = watermark > (this.#base.stages[stage.id]?.watermark ?? START_OF_TIME);
    this.#marks[stage.id] = hasMoved ? thinned([...marks, [now, watermark]], MAX_MARKS) : marks;
  }

  /** Gives as many of the notes as fit in the write units of `head`. */
  close(head: PartitionHead): PartitionNotes | undefined {
    const sizeWith = (notes?: PartitionNotes): number =>
      pack(JSON.stringify({ ...head, notes })).length + ITEM_OVERHEAD_BYTES;
    const whole = this.#newest(1);
    if (sizeWith(whole) <= WRITE_UNIT_BYTES) return whole;
    const room = Math.ceil((sizeWith() + LEAST_ROOM_BYTES) / WRITE_UNIT_BYTES) * WRITE_UNIT_BYTES;
    return [1, 0.6, 0.3, 0.1, 0].map((share) => this.#newest(share)).find((notes) => sizeWith(notes) <= room);
  }

  #newest(share: number): PartitionNotes {
    const last = <T>(notes: T[], most: number): T[] => notes.slice(Math.max(0, notes.length - Math.ceil(most * share)));
    const mostMarks = Math.max(2, Math.ceil(MAX_MARKS * share));
    return {
      marks: Object.fromEntries(Object.entries(this.#marks).map(([id, marks]) => [id, thinned(marks, mostMarks)])),
      firings: last(this.#firings, MAX_FIRINGS),
      results: last(this.#results, MAX_RESULTS),
      ...(this.#given && { given: this.#given }),
    };
  }
}

interface Tally {
  readonly window: Window;
  readonly timing: Timing;
  elements: number;
}

/** Counts elements by window and timing. Windows beyond what the notes can hold are left out whole. */
function tally(elements: readonly OutputElement[], from: number, tallies: Tally[]): void {
  for (let index = elements.length - 1; index >= from; index--) {
    const { window, pane } = (elements[index] as OutputElement).context;
    const found = tallies.find((other) => other.timing === pane.timing && sameWindow(other.window, window));
    if (found) found.elements++;
    else if (tallies.length < MAX_FIRINGS) tallies.unshift({ window, timing: pane.timing, elements: 1 });
  }
}

/** Drops the marks that leave the smallest gaps for their age, and never the first or the last. */
function thinned(marks: readonly WatermarkMark[], most: number): readonly WatermarkMark[] {
  if (marks.length <= most) return marks;
  const times = marks.map(([at]) => at);
  const timeAt = (index: number): number => times.at(index) as number;
  const losses = times.slice(1, -1).map((_, i) => (timeAt(i + 2) - timeAt(i)) / (Math.abs(timeAt(-1) - timeAt(i)) + 1));
  return thinned(marks.toSpliced(losses.indexOf(Math.min(...losses)) + 1, 1), most);
}

function cut(text: string): string {
  return shortened(text, MAX_TEXT);
}

/** Long lists are shortened first, so that a huge group is not written out only to be cut. */
function excerpt(value: Json): string {
  const withShortLists = (_: string, part: unknown): unknown => (Array.isArray(part) ? part.slice(0, MAX_TEXT) : part);
  return cut(JSON.stringify(value, withShortLists) ?? 'null');
}
