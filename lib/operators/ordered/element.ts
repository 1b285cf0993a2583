import type { Json } from '../../model/storable.ts';
import { AFTER_EVENTS, WHOLE_MILLISECOND } from './rank.ts';

/** An element on its way to a step that takes them in order. */
export interface OrderedElement {
  readonly key: string;
  /** It is taken once the watermark has passed this. */
  readonly time: number;
  /** Orders those of one millisecond, and tells them apart. In a join, it has the side too. */
  readonly rank: string;
  readonly value: Json;
}

/** At one time, the right of a join comes before its left, and a side input before the main one. */
export const RIGHT = '0';
export const LEFT = '1';
export type Side = typeof RIGHT | typeof LEFT;

/** A rank starts with the time's further digits, after a letter that gives their number, unless it has none. */
const sideAt = (rank: string): number => (rank.startsWith(AFTER_EVENTS) ? 1 : rank.charCodeAt(0) - 95);

export const sideOf = ({ rank }: OrderedElement): Side => rank[sideAt(rank)] as Side;

/** The side comes after the time's further digits. A pane or timer's output on the right is in force from its start. */
export function rankOnSide(side: Side, rank: string): string {
  const isAtStart = side === RIGHT && rank.startsWith(AFTER_EVENTS);
  return (isAtStart ? WHOLE_MILLISECOND : rank.slice(0, sideAt(rank))) + side + rank;
}

export const compareText = (a: string, b: string): number => (a === b ? 0 : a < b ? -1 : 1);

export const inOrder = (a: OrderedElement, b: OrderedElement): number => a.time - b.time || compareText(a.rank, b.rank);

/** This shape is stored. Columns, because like values side by side compress best. Each time counts from the last. */
type Columns = [keys: string[], times: number[], ranks: string[], values: Json[]];

export function encodeElements(elements: readonly OrderedElement[]): Columns {
  return [
    elements.map(({ key }) => key),
    elements.map(({ time }, index) => time - (elements[index - 1]?.time ?? 0)),
    elements.map(({ rank }) => rank),
    elements.map(({ value }) => value),
  ];
}

export function decodeElements(section: unknown): OrderedElement[] {
  const [keys, times, ranks, values] = section as Columns;
  let time = 0;
  return keys.map((key, index) => {
    time += times[index] as number;
    return { key, time, rank: ranks[index] as string, value: values[index] as Json };
  });
}
