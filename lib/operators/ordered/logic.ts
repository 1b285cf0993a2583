import type { Json } from '../../model/storable.ts';
import { END_OF_TIME } from '../../model/time.ts';
import type { Window, Windowing } from '../../model/windows/window.ts';
import type { SetAside } from '../../runtime/set-aside.ts';
import type { WindowedValue } from '../../runtime/windowed-value.ts';
import type { Kept } from '../ordering.ts';
import type { Slot, Slots } from '../state.ts';
import type { OrderedElement } from './element.ts';

/** The names of a handler's slots start with this, and so sort before `HANDLER_END`. */
export const HANDLER_PREFIX = 'k ';
export const HANDLER_END = 'l';

/** This shape is stored, while it is put off. */
export interface OrderedResult {
  readonly key: string | undefined;
  readonly time: number;
  /** Unique among the step's results at `time`. */
  readonly rank: string;
  readonly value: Json;
  readonly window?: Window;
}

/** What a handler works with. */
export interface Work {
  readonly slots: Slots;
  /** The step's name, as a part of a rank. */
  readonly step: string;
  /** Set once the inputs have ended: the time of the pipeline's newest event. */
  readonly endedAt: number | undefined;
  give(result: OrderedResult): void;
  /** For state that a callback has made, which no element or page that was read accounts for. */
  payFor(bytes: number): void;
  reject(key: string, record: Pick<SetAside, 'reason' | 'time' | 'payload' | 'partlyCounted'>): void;
}

/** Takes a step's elements in order, a little work at a time, so that a commit can end between any two calls. */
export interface Handler {
  /** The slots to load before `take`. */
  namesFor(element: OrderedElement, cursor: string | undefined): string[];
  /** If it has not finished with the element, it gives a cursor, and the next call has both. */
  take(element: OrderedElement, cursor: string | undefined): string | undefined;
  /** For a slot whose timer is due, when every element before `watermark` has been taken. False: call it again. */
  fire(name: string, watermark: number): boolean;
  /** Writes to the slots whatever it has kept to itself. */
  flush?(): void;
}

/** What one kind of ordered step does. `OrderedOperator` does the rest. */
export interface Logic {
  readonly kind: string;
  readonly summary: string;
  readonly settings: Readonly<Record<string, string>>;
  /** The settings that may not change once state is stored. */
  readonly aspects: Readonly<Record<string, string>>;
  /** What its handler's slots are, for `status`. */
  readonly kept: Kept;
  /** Set if some elements serve every key, so that all keys share their state. */
  readonly isShared?: boolean;
  /** Set if elements wait for the end of their window. */
  readonly windowing?: Windowing;
  /** Throws if the item cannot be stored. `rank` lacks the side. */
  toElement(item: WindowedValue, rank: string): OrderedElement;
  /** The time of a waiting element's output, where that is before its own. */
  holdOf?(element: OrderedElement): number;
  handler(work: Work): Handler;
}

/** A slot that falls due when the watermark has passed `time`, or else at the end of time. */
export function slotUntil(time: number, state: Json, hold = END_OF_TIME): Slot {
  return { eventTimer: Math.min(time + 1, END_OF_TIME), clockTimer: END_OF_TIME, hold, state };
}
