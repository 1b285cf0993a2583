import { type Json, textLength } from '../../model/storable.ts';
import { END_OF_TIME } from '../../model/time.ts';
import type { Stage } from '../../runtime/graph.ts';
import type { OperatorContext } from '../context.ts';
import type { BatchBuffer } from '../operator.ts';
import { SortedSlots } from '../sorted-slots.ts';
import { compareText, type OrderedElement } from './element.ts';
import { HANDLER_END, HANDLER_PREFIX, type Handler, type Logic } from './logic.ts';
import { Results } from './results.ts';

/** What an element takes in memory, besides its text. */
const ELEMENT_BYTES = 150;
const WEIGHED_ONE_IN = 50;
const LEAST_BETWEEN_SWEEPS = 1000;

type Row = [key: string, time: number, rank: string, value: Json];

const byTime = (a: Row, b: Row): number => a[1] - b[1] || compareText(a[2], b[2]);
const byKey = (a: Row, b: Row): number => compareText(a[0], b[0]) || byTime(a, b);

/** Sorts a batch run's elements: by key and then in order, or just in order if the keys share their state. */
export class SortingBuffer implements BatchBuffer<OrderedElement, Row> {
  readonly compare: (a: Row, b: Row) => number;
  readonly #isShared: boolean;
  #groups = new Map<string, Row[]>();
  #bytes = 0;

  constructor({ isShared = false }: Logic) {
    this.#isShared = isShared;
    this.compare = isShared ? byTime : byKey;
  }

  *add(elements: readonly OrderedElement[]): Generator<number> {
    for (let index = 0; index < elements.length; index++) {
      const { key, time, rank, value } = elements[index] as OrderedElement;
      const group = this.#isShared ? '' : key;
      const row: Row = [key, time, rank, value];
      if (!this.#groups.get(group)?.push(row)) this.#groups.set(group, [row]);
      if (index % WEIGHED_ONE_IN > 0) continue;
      this.#bytes += Math.min(WEIGHED_ONE_IN, elements.length - index) * (ELEMENT_BYTES + textLength(row));
    }
    yield this.#bytes;
  }

  *drain(): Generator<Row> {
    const groups = this.#groups;
    this.#groups = new Map();
    this.#bytes = 0;
    for (const group of [...groups.keys()].sort()) yield* (groups.get(group) as Row[]).sort(byTime);
  }

  toMessage([key, time, rank, value]: Row): OrderedElement {
    return { key, time, rank, value };
  }
}

/** Takes what a `SortingBuffer` gave through an ordered step. It holds the state of one key at a time. */
export async function processInBatch(
  stage: Stage,
  logic: Logic,
  context: OperatorContext,
  chunks: Iterable<readonly OrderedElement[]>,
): Promise<void> {
  const results = new Results(stage, context);
  for (const _ of pausesIn(logic, results, chunks)) await results.send();
  await results.send();
}

/** Does the work, and yields whenever results must be sent. A loop that awaited for each key would be far slower. */
function* pausesIn(logic: Logic, results: Results, chunks: Iterable<readonly OrderedElement[]>): Generator<void> {
  const slots = new SortedSlots();
  const handler = logic.handler(results.workOn(slots));
  let key: string | undefined;
  let sinceSweep = 0;
  for (const chunk of chunks) {
    for (const element of chunk) {
      const isNewKey = element.key !== key && !logic.isShared;
      // A sweep looks at every slot, so it waits for as many elements.
      if (isNewKey || ++sinceSweep > Math.max(LEAST_BETWEEN_SWEEPS, slots.all.size / 2)) {
        yield* fireTimers(handler, slots, results, isNewKey ? END_OF_TIME : element.time);
        sinceSweep = 0;
      }
      key = element.key;
      let cursor: string | undefined;
      do {
        cursor = handler.take(element, cursor);
        if (results.isFull) yield;
      } while (cursor !== undefined);
    }
  }
  yield* fireTimers(handler, slots, results, END_OF_TIME);
}

function* fireTimers(handler: Handler, slots: SortedSlots, results: Results, watermark: number): Generator<void> {
  handler.flush?.();
  if (slots.all.size === 0) return;
  for (const name of slots.filter(HANDLER_PREFIX, HANDLER_END, ({ eventTimer }) => eventTimer <= watermark)) {
    for (let isDone = false; !isDone; ) {
      isDone = handler.fire(name, watermark);
      if (results.isFull) yield;
    }
  }
}
