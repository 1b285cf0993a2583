import { END_OF_TIME, sortableTime } from '../../model/time.ts';
import type { Ordering, Range, WaitingElement } from '../ordering.ts';
import { inOrder, type OrderedElement } from './element.ts';
import { HANDLER_PREFIX, type Logic, type OrderedResult } from './logic.ts';
import { PUT_OFF_PREFIX } from './outbox.ts';
import { WAITING_PREFIX, waitingElement } from './waiting.ts';

/** A prefix ends with a space, and this is the sign after it. */
const allWith = (prefix: string): Range<string> => [prefix, `${prefix.slice(0, -1)}!`];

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
    waitingNames: (times) =>
      times
        ? [WAITING_PREFIX + sortableTime(times[0]), WAITING_PREFIX + sortableTime(times[1])]
        : allWith(WAITING_PREFIX),
    waitingIn: (name, slot) => toWaiting(waitingElement(name, slot)),
    putOffIn: ({ state }) => state as unknown as OrderedResult[],
    untaken(messages, resumeFrom) {
      if (resumeFrom === undefined) return messages.map(toWaiting);
      const [done] = JSON.parse(resumeFrom) as [number];
      return messages.toSorted(inOrder).slice(done).map(toWaiting);
    },
  };
}
