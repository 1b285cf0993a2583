import type { Input } from '../../pipeline/plan.ts';
import type { ShardHead } from '../heads.ts';
import type { StreamRecord } from '../ports.ts';
import type { IngestRuntime } from '../runtime.ts';
import { findCopies } from './copies.ts';
import { type Batch, readBatch } from './read-batch.ts';

/** Each costs a write before any is counted, so a commit must not wait for more. */
const MAX_CLAIMS = 1000;
const NO_EVENTS = new Uint8Array();

/** `readBatch`, for records that may be copies or tombstones, or have been published before they arrived. */
export async function readMessages(
  runtime: IngestRuntime,
  input: Input,
  head: ShardHead,
  unseen: readonly StreamRecord[],
  deadline: number,
): Promise<Batch> {
  if (!unseen.some((record) => record.publishedAt !== undefined || record.isTombstone))
    return readBatch(runtime, input, head, unseen, deadline);
  const records = unseen.some((record) => record.messageId !== undefined) ? unseen.slice(0, MAX_CLAIMS) : unseen;
  const copies = await findCopies(runtime, input, head.shard, records);
  const asPublished = records.map((record) => ({
    ...record,
    arrival: Math.min(record.publishedAt ?? Infinity, record.arrival),
    data: record.isTombstone || copies.has(record) ? NO_EVENTS : record.data,
  }));
  const decode: IngestRuntime['decode'] = (data, ...rest) => (data === NO_EVENTS ? [] : runtime.decode(data, ...rest));
  const batch = await readBatch({ ...runtime, decode }, input, head, asPublished, deadline);

  const { result, progress } = batch;
  const hasEvents = result.counters.read > result.counters.rejected;
  let arrival = -Infinity;
  for (const record of records.slice(0, batch.taken)) {
    arrival = Math.max(arrival, record.arrival);
    if (!record.isTombstone && !copies.has(record)) continue;
    result.counters.read++;
    result.counters[record.isTombstone ? 'filtered' : 'duplicate']++;
  }
  // Silence goes by the stream's own clock. Old messages that keep coming are a backlog, and the shard is busy.
  progress.lastArrival = Math.max(arrival, head.lastArrival ?? arrival);
  progress.readUntil = Math.max(arrival, head.readUntil ?? arrival);
  if (hasEvents) progress.activeAt = Math.max(arrival, head.activeAt);
  if (progress.newest && progress.newest.time !== head.newest?.time)
    progress.newest = { time: progress.newest.time, arrival };
  return batch;
}
