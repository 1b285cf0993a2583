import type { Json } from '../../model/storable.ts';
import { END_OF_TIME, sortableTime } from '../../model/time.ts';
import type { Windowing } from '../../model/windows/window.ts';
import type { WindowedValue } from '../../runtime/windowed-value.ts';
import { type OrderedElement, RIGHT, sideOf } from '../ordered/element.ts';
import { HANDLER_PREFIX, type Handler, type Logic, slotUntil, type Work } from '../ordered/logic.ts';
import { WHOLE_MILLISECOND } from '../ordered/rank.ts';
import { toJoinElement } from './sides.ts';

/** This shape is stored, as the value of a main element. */
type Main = [value: Json, time: number, start: number, end: number, hasKey: boolean];

/** Every element waits for the last millisecond of its window. The side's come first, and make up a list in one slot. */
export function sideInputLogic(windowing: Windowing): Logic {
  const settings = { windows: windowing.description };
  return {
    kind: 'withSide',
    summary: `side input in ${windowing.description}`,
    settings,
    aspects: settings,
    kept: { label: 'side lists' },
    isShared: true,
    windowing,
    toElement,
    holdOf: (element) => (sideOf(element) === RIGHT ? END_OF_TIME : (element.value as Main)[1]),
    handler,
  };
}

function toElement(item: WindowedValue, rank: string): OrderedElement {
  const { time, window } = item.context;
  const element = toJoinElement(item, WHOLE_MILLISECOND + sortableTime(time) + rank, true);
  // One that is behind its watermark takes that time, or whether a later step finds it late would depend on timing.
  const main: Main = [element.value, Math.max(time, item.origin.watermark), window.start, window.end, !!item.key];
  return {
    ...element,
    time: Math.min(window.end, END_OF_TIME) - 1,
    value: sideOf(element) === RIGHT ? element.value : main,
  };
}

function handler({ slots, step, give }: Work): Handler {
  const nameOf = ({ time }: OrderedElement): string => HANDLER_PREFIX + sortableTime(time);
  /** The list that this handler made last, which it alone holds and so may lengthen. */
  let own: Json[] | undefined;
  return {
    namesFor: (element) => [nameOf(element)],
    take(element) {
      const name = nameOf(element);
      const side = (slots.get(name)?.state ?? []) as Json[];
      if (sideOf(element) === RIGHT) {
        if (side !== own) own = [...side];
        own.push(element.value);
        return void slots.set(name, slotUntil(element.time, own));
      }
      const [value, time, start, end, hasKey] = element.value as Main;
      const key = hasKey ? element.key : undefined;
      give({ key, time, rank: `${element.rank} ${step}`, window: { start, end }, value: { value, side } });
    },
    fire(name) {
      slots.delete(name);
      return true;
    },
  };
}
