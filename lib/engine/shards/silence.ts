import { END_OF_TIME, earliest, MINUTE } from '../../model/time.ts';
import { type Input, inputsOf, type Plan } from '../../pipeline/plan.ts';
import { type ShardHead, shardOwner } from '../heads.ts';
import { describeStream } from '../manifest.ts';
import { awaitedTimes } from '../partitions/due.ts';
import type { Runtime } from '../runtime.ts';
import type { Snapshot } from '../snapshot.ts';
import { amendShard, newestOf } from './lineage.ts';
import { probe } from './probe.ts';

const BACKFILL_AGE_MS = 10 * MINUTE;

/** Whether a stream is replaying the past, going by the age of its newest event on arrival. */
export const isBackfill = (input: Input, ageMs: number): boolean => ageMs > BACKFILL_AGE_MS + input.maxDelayMs;

/** Where event time would be by now, had a quiet shard kept up with its stream. */
interface Pace {
  watermarkAt(now: number): number;
  /** When `watermarkAt` reaches `time`, if no more records come. */
  reaches(time: number): number;
}

function openHeads(snapshot: Snapshot, input: Input): ShardHead[] {
  return snapshot
    .shards(input)
    .map(([, head]) => head)
    .filter((head) => !head.drained);
}

function paceOf(plan: Plan, snapshot: Snapshot, input: Input): Pace | undefined {
  const heads = snapshot.shards(input).map(([, head]) => head);
  const newest = newestOf(heads);
  if (!newest) return paceOfPeers(plan, snapshot, input);
  const base = newest.time - input.maxDelayMs;
  // A pause in a backfill says nothing of event time, so the clock is believed only after a long one.
  const backfillIdleMs = isBackfill(input, newest.arrival - newest.time) ? input.backfillIdleAfterMs : 0;
  const lastArrival = Math.max(newest.arrival, ...heads.map((head) => head.lastArrival ?? -Infinity));
  const silentFrom = lastArrival + Math.max(input.idleAfterMs, backfillIdleMs);
  return {
    watermarkAt: (now) => (now >= silentFrom ? base + now - newest.arrival : base),
    reaches: (time) => (time <= base ? -Infinity : Math.max(silentFrom, newest.arrival + time - base)),
  };
}

/** An input that has never had an event follows those it is grouped with. The clock would spoil a first backfill. */
function paceOfPeers(plan: Plan, snapshot: Snapshot, input: Input): Pace | undefined {
  const peers = plan.stages
    .map(inputsOf)
    .filter((inputs) => inputs.includes(input))
    .flat()
    .filter((peer) => snapshot.shards(peer).some(([, head]) => head.newest));
  const watermarks = peers.flatMap((peer) => openHeads(snapshot, peer).map((head) => head.watermark));
  if (watermarks.length === 0) return undefined;
  const watermark = earliest(watermarks);
  return { watermarkAt: () => watermark, reaches: (time) => (time <= watermark ? -Infinity : Infinity) };
}

/** Raises the watermark of shards proven quiet, where a window is waiting for that, and never past a busy shard. */
export async function raiseQuietShards(runtime: Runtime, snapshot: Snapshot, input: Input): Promise<void> {
  const now = runtime.clock.now();
  const heads = openHeads(snapshot, input);
  const quiet = heads.filter((head) => now >= head.activeAt + input.idleAfterMs);
  const pace = quiet.length > 0 ? paceOf(runtime.plan, snapshot, input) : undefined;
  if (!pace) return;

  const awaited = awaitedTimes(runtime.plan, snapshot, input);
  let target = earliest([
    pace.watermarkAt(now),
    ...heads.filter((head) => !quiet.includes(head)).map((head) => head.watermark),
  ]);
  const isInTheWay = (head: ShardHead): boolean => awaited.some((time) => head.watermark < time && time <= target);
  if (!quiet.some(isInTheWay)) return;

  // A stream that has been replaced looks silent too, while its records wait.
  if (quiet.length === heads.length) await describeStream(runtime, input);

  const lagging = quiet.filter((head) => head.watermark < target);
  const probes = await Promise.all(lagging.map((head) => probe(runtime, input, head)));
  for (const [index, head] of lagging.entries()) {
    if (probes[index]?.state !== 'caught-up') target = Math.min(target, head.watermark);
  }
  for (const head of lagging.filter(isInTheWay)) {
    snapshot.update(shardOwner(input.name, head.shard), await amendShard(runtime, input, head, { watermark: target }));
  }
}

/** When silence alone would next let a window fire. */
export function nextRaiseAt(plan: Plan, snapshot: Snapshot, input: Input): number {
  const pace = paceOf(plan, snapshot, input);
  if (!pace) return END_OF_TIME;
  const heads = openHeads(snapshot, input);
  return earliest(
    awaitedTimes(plan, snapshot, input).map((time) => {
      const inTheWay = heads.filter((head) => head.watermark < time);
      if (inTheWay.length === 0) return END_OF_TIME;
      return Math.max(pace.reaches(time), ...inTheWay.map((head) => head.activeAt + input.idleAfterMs));
    }),
  );
}
