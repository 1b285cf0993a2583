import { textLength } from '../../model/storable.ts';
import { END_OF_TIME } from '../../model/time.ts';
import type { Context } from '../../model/windows/pane.ts';
import type { Windowing } from '../../model/windows/window.ts';
import { CombineFailure } from '../../runtime/combine-failure.ts';
import type { Collector, ElementStage, Source, Step, Traits } from '../../runtime/graph.ts';
import type { WindowedValue } from '../../runtime/windowed-value.ts';
import type { OperatorContext, Progress } from '../context.ts';
import {
  type BatchBuffer,
  type Description,
  type Operator,
  SIDE_ASPECT,
  upstreamOf,
  type Wiring,
} from '../operator.ts';
import type { Ordering } from '../ordering.ts';
import { decodeElements, encodeElements, type OrderedElement } from './element.ts';
import { processInBatch, SortingBuffer } from './in-batch.ts';
import { orderingOf } from './inspection.ts';
import type { Logic } from './logic.ts';
import { OrderedCommit } from './on-stream.ts';
import { Ranks } from './rank.ts';

/** `process`, the joins and `withSide`: keeps elements until the watermark has passed them, and hands them on in order. */
export class OrderedOperator implements Operator<OrderedElement>, ElementStage<OrderedElement> {
  readonly kind: string;
  readonly id: string;
  readonly name: string;
  readonly first: Step;
  readonly sources: readonly Source[];
  readonly keyed: boolean;
  readonly windowing: Windowing | undefined;
  readonly traits: Traits;
  readonly ordering: Ordering<OrderedElement>;
  readonly encode = encodeElements;
  readonly decode = decodeElements;
  readonly #logic: Logic;
  readonly #sides: Description['aspects'];

  constructor(wiring: Wiring, logic: Logic, sides: Readonly<Record<string, string>> = {}) {
    ({ id: this.id, name: this.name, first: this.first, sources: this.sources, keyed: this.keyed } = wiring);
    const { kind, windowing } = logic;
    this.kind = kind;
    this.windowing = windowing;
    this.traits = { firesOnInput: !windowing, firesOnTimers: true, keepsStateMs: windowing?.longestMs ?? 0 };
    this.ordering = orderingOf(logic);
    this.#logic = logic;
    this.#sides = Object.fromEntries(Object.entries(sides).map(([id, side]) => [`${SIDE_ASPECT}${id}`, side]));
  }

  describe(): Description {
    const { kind, summary, settings, aspects } = this.#logic;
    const keys = this.keyed ? 'by keyBy' : 'none';
    return {
      summary,
      settings: { kind, ...settings },
      aspects: { kind, ...aspects, ...this.#sides, keys, upstream: upstreamOf(this) },
    };
  }

  expiryOf({ time, window }: Pick<Context, 'time' | 'window'>): number {
    return Math.min(this.windowing ? window.end : time + 1, END_OF_TIME);
  }

  collector(): Collector<OrderedElement> {
    const elements: OrderedElement[] = [];
    const add = (items: readonly WindowedValue[]): void => {
      const ranks = new Ranks();
      for (const item of items) {
        try {
          elements.push(this.#logic.toElement(item, ranks.of(item)));
        } catch (error) {
          throw new CombineFailure(this.first.label, (other) => other === item, error);
        }
      }
    };
    return { add, finish: () => elements };
  }

  lengthOf({ rank, value }: OrderedElement): number {
    return rank.length + textLength(value);
  }

  process(context: OperatorContext, elements: readonly OrderedElement[]): Promise<Progress> {
    return new OrderedCommit(this, this.#logic, context).run(elements);
  }

  batchBuffer(): BatchBuffer<OrderedElement> {
    return new SortingBuffer(this.#logic);
  }

  processSorted(context: OperatorContext, chunks: Iterable<readonly OrderedElement[]>): Promise<void> {
    return processInBatch(this, this.#logic, context, chunks);
  }
}
