// What each job must give, from plain loops.
import { createReadStream, statSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { globSync } from 'tinyglobby';
import { hashText } from '../lib/model/keys.ts';
import { groupBy } from '../lib/model/maps.ts';
import type { AuctionEvent } from './auctions.ts';

export type Row = readonly unknown[];
type Timed = { event_ts: number };
type Count<K> = [key: K, start: number, count: number];

/** Equal for the same rows in any order. */
export class Checksum {
  #rows = 0;
  #sum = 0;

  add(row: Row | object): void {
    this.#rows++;
    this.#sum += hashText(Object.values(row).join());
  }

  toString(): string {
    return `${this.#rows} rows summing to ${this.#sum}`;
  }

  static of(rows: Iterable<Row | object>): string {
    const checksum = new Checksum();
    for (const row of rows) checksum.add(row);
    return String(checksum);
  }

  /** Of the JSON Lines in a file, or anywhere under a folder. Flink makes neither for no rows. */
  static async ofOutput(path: string): Promise<string> {
    const checksum = new Checksum();
    for (const file of statSync(path, { throwIfNoEntry: false })?.isFile()
      ? [path]
      : globSync('**', { cwd: path, absolute: true, dot: true })) {
      for await (const line of createInterface({ input: createReadStream(file) })) checksum.add(JSON.parse(line));
    }
    return String(checksum);
  }
}

export function* inWindows<E extends Timed, K>(
  events: Iterable<E>,
  keyOf: (event: E) => K,
  size: number,
  every = size,
): Generator<Count<K>> {
  const counts = new Map<number, Map<K, number>>();
  for (const event of events) {
    for (let start = event.event_ts - (event.event_ts % every); start > event.event_ts - size; start -= every) {
      const byKey = counts.get(start) ?? new Map<K, number>();
      counts.set(start, byKey.set(keyOf(event), (byKey.get(keyOf(event)) ?? 0) + 1));
    }
  }
  for (const [start, byKey] of counts) for (const [key, count] of byKey) yield [key, start, count];
}

export function* inSessions<E extends Timed, K>(
  events: Iterable<E>,
  keyOf: (event: E) => K,
  gap: number,
): Generator<Count<K>> {
  const timesByKey = new Map<K, number[]>();
  for (const event of events) {
    if (!timesByKey.get(keyOf(event))?.push(event.event_ts)) timesByKey.set(keyOf(event), [event.event_ts]);
  }
  for (const [key, times] of timesByKey) {
    let first = 0;
    for (const [index, time] of times.sort((a, b) => a - b).entries()) {
      if ((times[index + 1] ?? Infinity) - time < gap) continue;
      yield [key, times[first] as number, index + 1 - first];
      first = index + 1;
    }
  }
}

const only = (events: Iterable<AuctionEvent>, type: string): AuctionEvent[] =>
  [...events].filter((event) => event.type === type);
const bidRows = (bids: AuctionEvent[], perMille: number): Row[] =>
  bids.map((bid) => [bid.auction, bid.person, Math.floor((bid.price * perMille) / 1000), bid.event_ts]);
const windowOf = ({ event_ts }: Timed): number => event_ts - (event_ts % 10_000);

export const NEXMARK: Record<string, (events: Iterable<AuctionEvent>) => Iterable<Row>> = {
  q0: (events) => bidRows(only(events, 'bid'), 1000),
  q1: (events) => bidRows(only(events, 'bid'), 908),
  q2: (events) =>
    bidRows(
      only(events, 'bid').filter((bid) => bid.auction % 123 === 0),
      1000,
    ),
  q5: (events) => {
    const counts = [...inWindows(only(events, 'bid'), (bid) => bid.auction, 10_000, 2000)];
    return new Map(counts.sort((a, b) => a[2] - b[2] || b[0] - a[0]).map((row) => [row[1], row])).values();
  },
  q7: (events) =>
    new Map(
      only(events, 'bid')
        .sort((a, b) => a.price - b.price)
        .map((bid) => [windowOf(bid), bid.price]),
    ),
  q8: (events) => {
    const all = [...events];
    const selling = new Set(only(all, 'auction').map((auction) => `${auction.person},${windowOf(auction)}`));
    return only(all, 'person')
      .map((event) => [event.person, windowOf(event)])
      .filter((row) => selling.has(row.join()));
  },
  q11: (events) => inSessions(only(events, 'bid'), (bid) => bid.person, 10_000),
};

type Visit = Timed & { id: string; http_response: number; file_size_bytes: number };

/** Each 404 with the same user's visits of `fromMs` to `toMs` after it. */
export function* pairsOfErrors(events: Iterable<Visit>, fromMs: number, toMs: number): Generator<Row> {
  const all = Array.from(events, ({ id, event_ts, http_response }) => ({ id, event_ts, http_response }));
  const slotOf = (id: string, time: number): string => `${id} ${Math.floor(time / (toMs - fromMs))}`;
  const bySlot = groupBy(all, ({ id, event_ts }) => slotOf(id, event_ts));
  for (const { id, event_ts: time } of all.filter((visit) => visit.http_response === 404))
    for (const slot of [slotOf(id, time + fromMs), slotOf(id, time + toMs)])
      for (const { event_ts } of bySlot.get(slot) ?? [])
        if (event_ts - time >= fromMs && event_ts - time <= toMs) yield [id, time, event_ts];
}

/** Each visit with the time of the same user's last 404, for visits of the least size. */
export function* afterLastError(events: Iterable<Visit>): Generator<Row> {
  const all = Array.from(events, ({ id, event_ts, http_response, file_size_bytes }) => ({
    id,
    event_ts,
    http_response,
    file_size_bytes,
  }));
  const lastError = new Map<string, number>();
  for (const visit of all.sort((a, b) => a.event_ts - b.event_ts || b.http_response - a.http_response)) {
    if (visit.http_response === 404) lastError.set(visit.id, visit.event_ts);
    if (visit.file_size_bytes === 100) yield [visit.id, visit.event_ts, lastError.get(visit.id) ?? 0];
  }
}
