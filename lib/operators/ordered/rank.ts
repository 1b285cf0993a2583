import { finerPartOf } from '../../model/finer-time.ts';
import type { EventOrigin } from '../../runtime/event-bundle.ts';
import { idPart } from '../../runtime/ids.ts';
import type { FilePosition, StreamPosition } from '../../runtime/set-aside.ts';
import type { Origin, WindowedValue } from '../../runtime/windowed-value.ts';
import type { Emitted } from '../emit.ts';

// Ranks are stored, and the ids of outputs are made from them. They sort the same in a batch run as on a stream.

/** Sorts after the rank of any event. */
export const AFTER_EVENTS = '~';

/** A whole number as text that sorts as the numbers do. A letter gives its length. */
export function sortableCount(count: number): string {
  const digits = String(count);
  return String.fromCharCode(96 + digits.length) + digits;
}

/** The start of the rank of an event whose time has no further digits. */
export const WHOLE_MILLISECOND = sortableCount(0);

/** Ranks the items of one slice, as they come. */
export class Ranks {
  /** How many elements each event or pane has given so far. */
  readonly #counts = new Map<Origin, number>();
  readonly #names = new Map<string, string>();

  of({ origin }: WindowedValue): string {
    const count = this.#counts.get(origin) ?? 0;
    this.#counts.set(origin, count + 1);
    const own =
      origin.isFromStream === undefined ? rankOfOutput(origin as Emitted) : this.#ofEvent(origin as EventOrigin);
    return `${own} ${sortableCount(count)}`;
  }

  #ofEvent({ event: { position, fileAndPart }, input, givenTime }: EventOrigin): string {
    const finer = Math.floor(1e9 * finerPartOf(givenTime, input.timeFormat.unit));
    const { line, sequence, shard, index = 0 } = position as FilePosition & StreamPosition;
    // Sequence before shard, since a child shard's numbers go on from its parents'.
    const record = fileAndPart
      ? sortableCount(fileAndPart[0] as number) + sortableCount(fileAndPart[1] as number) + sortableCount(line)
      : sortableCount(sequence.length) + sequence + this.#plain(shard);
    return sortableCount(finer) + this.#plain(input.name) + record + sortableCount(index);
  }

  #plain(name: string): string {
    let text = this.#names.get(name);
    if (text === undefined) {
      text = `${idPart(name)} `;
      this.#names.set(name, text);
    }
    return text;
  }
}

const rankOfOutput = ({ rank, context }: Emitted): string => rank ?? AFTER_EVENTS + context.id;
