import { END_OF_TIME } from '../../model/time.ts';
import type { Ordering, Range, WaitingElement } from '../ordering.ts';
import { decodeElements, inOrder, type OrderedElement } from './element.ts';
import { HANDLER_PREFIX, type Logic, type OrderedResult } from './logic.ts';
import type { Place } from './on-stream.ts';
import { PUT_OFF_PREFIX } from './outbox.ts';
import { FRONT, nameAt, nameOf, WAITING_PREFIX } from './waiting.ts';

/** A prefix ends with a space, and this is the sign after it. */
const allWith = (prefix: string): Range<string> => [prefix, `${prefix.slice(0, -1)}!`];

const placeOf = (resumeFrom: string | undefined): Place =>
  resumeFrom === undefined ? { done: 0 } : JSON.parse(resumeFrom);

/** Tells `status` where an ordered step's slots are, and what they mean. */
export function orderingOf(logic: Logic): Ordering<OrderedElement> {
  const { kept, windowing, isShared = false } = logic;
  const toWaiting = (element: OrderedElement): WaitingElement => ({
    key: element.key,
    time: Math.min(element.time, logic.holdOf?.(element) ?? END_OF_TIME),
    dueAt: element.time + 1,
  });
  return {
    kept,
    isShared,
    windowing,
    putOffNames: allWith(PUT_OFF_PREFIX),
    // In a name, a key is followed by nothing or by a tab, and its text has no control characters.
    keptNames: (key) =>
      key === undefined || isShared ? allWith(HANDLER_PREFIX) : [HANDLER_PREFIX + key, `${HANDLER_PREFIX}${key}\n`],
    frontNames: [FRONT, `${FRONT} `],
    frontIn: ({ state, eventTimer }) => ({ count: state as number, dueAt: eventTimer }),
    waitingNames: (watermark) =>
      watermark === undefined ? allWith(WAITING_PREFIX) : [WAITING_PREFIX, nameAt(watermark)],
    waitingIn({ state }, watermark, resumeFrom) {
      const { after = nameAt(watermark) } = placeOf(resumeFrom);
      return decodeElements(state)
        .filter((element) => nameOf(element) > after)
        .map(toWaiting);
    },
    putOffIn: ({ state }) => state as unknown as OrderedResult[],
    untaken(messages, resumeFrom) {
      if (resumeFrom === undefined) return messages.map(toWaiting);
      return messages.toSorted(inOrder).slice(placeOf(resumeFrom).done).map(toWaiting);
    },
  };
}
