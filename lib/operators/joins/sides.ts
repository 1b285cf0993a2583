import { NULL_KEY } from '../../model/keys.ts';
import { type Json, toStorable } from '../../model/storable.ts';
import { EVERY_KEY } from '../../runtime/graph.ts';
import type { WindowedValue } from '../../runtime/windowed-value.ts';
import { type OrderedElement, RIGHT, rankOnSide, type Side } from '../ordered/element.ts';
import type { OrderedResult } from '../ordered/logic.ts';

/** What the builder makes of an element on either side of a join. */
export type Tagged = [side: Side, element: unknown];

/** With `isShared`, the right serves every key. */
export function toJoinElement({ key, context, value }: WindowedValue, rank: string, isShared = false): OrderedElement {
  const [side, element] = value as Tagged;
  return {
    key: isShared && side === RIGHT ? EVERY_KEY : (key ?? NULL_KEY),
    time: context.time,
    rank: rankOnSide(side, rank),
    value: toStorable(element),
  };
}

export function joined(key: string, time: number, rank: string, left: Json, right: Json): OrderedResult {
  return { key, time, rank, value: { key: JSON.parse(key), left, right } };
}
