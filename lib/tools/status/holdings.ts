import type { Amount, OrderedStatus } from './status.ts';

export type HoldingRow = [label: string, count: string, detail: string];

/** What an ordered step holds, as the rows that the command and the page both show. This file runs in the browser too. */
export function holdingRows(held: OrderedStatus, timeText: (time: number) => string): HoldingRow[] {
  const { waiting, kept, timers, putOff } = held;
  const numeral = (count: number): string => count.toLocaleString('en-US');
  const amount = ({ count, isFullyRead }: Amount): string => `${isFullyRead ? '' : 'at least '}${numeral(count)}`;
  const { stored, inLogs, oldest, isFullyRead } = waiting;
  const places = `${numeral(stored)} in state, ${numeral(inLogs)} in the logs`;
  const rows: HoldingRow[] = [
    [
      'elements waiting',
      amount({ count: stored + inLogs, isFullyRead }),
      oldest === null ? '' : `${places}, the oldest dated ${timeText(oldest)}`,
    ],
    [kept.label, amount(kept), ''],
  ];
  if (timers)
    rows.push([
      timers.label,
      amount(timers),
      timers.next === null ? '' : `the next is set for ${timeText(timers.next)}`,
    ]);
  if (putOff.count > 0)
    rows.push(['results put off', amount(putOff), 'a mapBatch after it is failing, or a commit had no room']);
  return rows;
}
