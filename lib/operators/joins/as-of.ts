import type { Json } from '../../model/storable.ts';
import { formatDuration } from '../../model/time.ts';
import { type OrderedElement, RIGHT, sideOf } from '../ordered/element.ts';
import { HANDLER_PREFIX, type Handler, type Logic, slotUntil, type Work } from '../ordered/logic.ts';
import { joined, toJoinElement } from './sides.ts';

/** This shape is stored: a key's newest right. */
type InForce = [time: number, value: Json];

/** With `isShared`, the right has no key. `withinMs` may be infinite. */
export function asOfJoinLogic(withinMs: number, isShared: boolean): Logic {
  const within = withinMs === Infinity ? 'any time' : formatDuration(withinMs);
  const aspects = { within, right: isShared ? 'serves every key' : 'by key' };
  const nameOf = ({ key }: OrderedElement): string => (isShared ? HANDLER_PREFIX : HANDLER_PREFIX + key);

  const handler = ({ slots, step, give }: Work): Handler => ({
    namesFor: (element) => [nameOf(element)],
    take(element) {
      const { key, time, rank, value } = element;
      if (sideOf(element) === RIGHT)
        return void slots.set(nameOf(element), slotUntil(time + withinMs, [time, value] satisfies InForce));
      const inForce = slots.get(nameOf(element))?.state as InForce | undefined;
      const right = inForce && time - inForce[0] <= withinMs ? inForce[1] : null;
      give(joined(key, time, `${rank} ${step}`, value, right));
    },
    fire(name) {
      slots.delete(name);
      return true;
    },
  });

  return {
    kind: 'asOfJoin',
    summary: withinMs === Infinity ? 'as-of join' : `as-of join within ${within}`,
    settings: aspects,
    aspects,
    kept: { label: 'rights in force' },
    isShared,
    toElement: (item, rank) => toJoinElement(item, rank, isShared),
    handler,
  };
}
