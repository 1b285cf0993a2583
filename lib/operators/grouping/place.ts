import type { Place } from '../../model/combiners/combiner.ts';
import { finerPartOf } from '../../model/finer-time.ts';
import type { EventOrigin } from '../../runtime/event-bundle.ts';
import type { FilePosition, StreamPosition } from '../../runtime/set-aside.ts';
import type { Origin, WindowedValue } from '../../runtime/windowed-value.ts';

/** Tells where items stand in their source, as they come. What it gives is stored in the accumulators of `latest`. */
export class Places {
  /** How many elements each event or pane has given so far. */
  readonly #counts = new Map<Origin, number>();

  of({ origin, context }: WindowedValue): Place {
    const count = this.#counts.get(origin) ?? 0;
    this.#counts.set(origin, count + 1);
    // No input has this name, so no rank is compared with a number.
    if (origin.rank !== undefined) return [0, '\n', origin.rank, count];
    // A pane that can be revised has an index that depends on timing.
    if (origin.isFromStream === undefined) return [0, '', origin.source === undefined ? context.pane.index : 0, count];
    const { event, input, givenTime } = origin as EventOrigin;
    const finer = finerPartOf(givenTime, input.timeFormat.unit);
    const { position, fileAndPart } = event;
    const { line, sequence, shard, index = 0 } = position as FilePosition & StreamPosition;
    if (fileAndPart) return [finer, input.name, ...fileAndPart, line, index, count];
    // Sequence before shard, since a child shard's numbers go on from its parents'.
    return [finer, input.name, sequence.length, sequence, shard, index, count];
  }
}
