import { refuseExtra } from '../model/arguments.ts';
import type { Duration } from '../model/time.ts';

/** A script of events and time, for `replay`. Each call gives a new stream with one more step. */
export interface TestStream<T = unknown> {
  /** One bundle of events for the pipeline's only input. */
  add(...events: T[]): TestStream<T>;
  /** One bundle of events for an input. For a lookup, rows that are in its table from this step on. */
  addTo<Row = T>(name: string, ...events: NoInfer<Row>[]): TestStream<T>;
  /** To epoch ms, a `Date` or date text. It moves every input's watermark unless one is named. */
  advanceWatermarkTo(time: number | Date | string, input?: string): TestStream<T>;
  advanceProcessingTime(by: Duration): TestStream<T>;
  /** Moves the watermark to the end of time, which closes every window. */
  advanceToEnd(): TestStream<T>;
  /** The steps, as the lines of a `tidemark replay --script` file. */
  readonly script: readonly object[];
}

export function testStream<T = unknown>(...extra: []): TestStream<T> {
  refuseExtra('testStream', extra, 'Give events to .add(), and options to replay.');
  return after([]);
}

function after<T>(script: readonly object[]): TestStream<T> {
  const next = (line: object): TestStream<T> => after([...script, line]);
  return {
    script,
    add: (...add) => next({ add }),
    addTo: (input, ...add) => next({ add, input }),
    advanceWatermarkTo(watermark, input, ...extra: []) {
      refuseExtra('advanceWatermarkTo', extra, 'Call it once for each input.');
      return next({ watermark, input });
    },
    advanceProcessingTime(wait, ...extra: []) {
      refuseExtra('advanceProcessingTime', extra, "Give one duration, such as '5s'. All inputs share the clock.");
      return next({ wait });
    },
    advanceToEnd(...extra: []) {
      refuseExtra('advanceToEnd', extra, "To end one input, write advanceWatermarkTo('end', input).");
      return next({ watermark: 'end' });
    },
  };
}

export function isTestStream(value: unknown): value is TestStream {
  return typeof (value as TestStream | undefined)?.advanceToEnd === 'function';
}
