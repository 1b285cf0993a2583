import { entry, newMap } from '../../model/maps.ts';
import { MINUTE } from '../../model/time.ts';
import type { Input } from '../../pipeline/plan.ts';
import type { ShardHead } from '../heads.ts';
import type { StreamPage } from '../ports.ts';
import type { Runtime } from '../runtime.ts';

/** A shard allows five reads a second, shared with Lambda's poller. */
const MAX_PAGES = 4;
/** A Kinesis iterator lasts five minutes. */
const BOOKMARK_LIFE_MS = 4 * MINUTE;

/** AWS refuses requests from a clock that is further off than this. */
export const MAX_CLOCK_SKEW_MS = 15 * MINUTE;

export interface Probe {
  /** `unknown`: only empty pages so far, which prove nothing. */
  readonly state: 'behind' | 'unknown' | 'caught-up' | 'drained';
  /** No uncounted record arrived before this. */
  readonly readUntil?: number;
  readonly offsets?: StreamPage['offsets'];
}

/** Where a probe stopped without having found a record. */
interface Bookmark {
  readonly pages: AsyncIterator<StreamPage>;
  readonly at: number;
}

/** By function instance, then by shard and position. A long quiet stretch takes more empty pages than one probe reads. */
const bookmarks = new WeakMap<Runtime['table'], Map<string, Bookmark>>();

/** Looks for records after the head's position, going on from where this process last looked. */
export async function probe(runtime: Runtime, input: Input, head: ShardHead): Promise<Probe> {
  const at = runtime.clock.now();
  const own = entry(bookmarks, runtime.table, newMap);
  for (const [name, old] of own) if (Math.abs(at - old.at) > BOOKMARK_LIFE_MS) own.delete(name);

  const name = `${input.id} ${head.shard} ${head.position}`;
  let pages = own.get(name)?.pages;
  // It is out of the map while in use, and stays out after a failure.
  own.delete(name);
  let found = pages && (await readOn(pages, head, at));
  if (!pages || !found) {
    pages = peekAfter(runtime, input, head);
    found = (await readOn(pages, head, at)) ?? { state: 'unknown' };
  }
  if (found.state === 'unknown' || found.state === 'caught-up') own.set(name, { pages, at });
  return found;
}

function peekAfter(runtime: Runtime, input: Input, head: ShardHead): AsyncIterator<StreamPage> {
  // From an old position the stream gives many empty pages, and the position itself may have been trimmed.
  const recent = (head.readUntil ?? -Infinity) - MAX_CLOCK_SKEW_MS;
  const since = recent > (head.lastArrival ?? -Infinity) + MAX_CLOCK_SKEW_MS ? recent : undefined;
  return runtime.streamOf(input).peek(head.shard, { after: head.position, since })[Symbol.asyncIterator]();
}

/** Gives undefined if there are no more pages. */
async function readOn(
  pages: AsyncIterator<StreamPage>,
  head: ShardHead,
  startedAt: number,
): Promise<Probe | undefined> {
  const position = BigInt(head.position ?? -1);
  for (let read = 1; ; read++) {
    const next = await pages.next();
    if (next.done) return undefined;
    const { sequences, ended, behindMs, offsets } = next.value;
    if (sequences.some((sequence) => BigInt(sequence) > position)) return { state: 'behind', offsets };
    if (ended) return { state: 'drained', readUntil: startedAt };
    if (sequences.length === 0 && behindMs === 0) return { state: 'caught-up', readUntil: startedAt, offsets };
    if (read === MAX_PAGES) return { state: 'unknown', readUntil: startedAt - behindMs };
  }
}
