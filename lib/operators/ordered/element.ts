import type { Json } from '../../model/storable.ts';

/** An element on its way to a step that takes them in order. */
export interface OrderedElement {
  readonly key: string;
  /** It is taken once the watermark has passed this. */
  readonly time: number;
  /** Orders those of one millisecond, and tells them apart. In a join, it starts with the side. */
  readonly rank: string;
  readonly value: Json;
}

/** Within a millisecond, the right of a join comes before its left, and a side input before the main one. */
export const RIGHT = '0';
export const LEFT = '1';
export type Side = typeof RIGHT | typeof LEFT;

export const sideOf = ({ rank }: OrderedElement): Side => rank[0] as Side;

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
