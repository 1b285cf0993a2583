import { RetryableError } from '../../../model/errors.ts';
import { MINUTE } from '../../../model/time.ts';
import { messagesIn } from '../../../pipeline/plan.ts';
import { addCounts } from '../../../runtime/counters.ts';
import type { Input } from '../../../runtime/graph.ts';
import { announce } from '../announce.ts';
import type { StreamRecord } from '../ports.ts';
import { Attempt } from '../state/attempt.ts';
import { ceilingAfter } from '../state/ceiling.ts';
import { appendProduced } from '../state/entries.ts';
import { type ShardHead, shardOwner } from '../state/heads.ts';
import { describeStream, describeWithShards } from '../state/manifest.ts';
import type { IngestRuntime } from '../state/runtime.ts';
import { mayHaveDied } from './first-slice.ts';
import {
  announceGap,
  type Gap,
  LEAST_RETENTION_MS,
  leastLagAfter,
  skippedOffsets,
  trimmedGap,
  unreadSince,
} from './gaps.ts';
import { openShard } from './lineage.ts';
import { readUnseen } from './read-unseen.ts';
import { unseenRecords } from './unseen.ts';

const MAX_LOST_COMMITS = 10;
const RETENTION_CHECKED_EVERY_MS = 5 * MINUTE;

/** Counts one shard's batch. Gives the first record left for another invocation when `deadline` came too soon. */
export async function ingest(
  runtime: IngestRuntime,
  input: Input,
  shard: string,
  records: readonly StreamRecord[],
  deadline: number,
): Promise<StreamRecord | undefined> {
  for (let lost = 0; lost < MAX_LOST_COMMITS; ) {
    const head = await readOrOpen(runtime, input, shard, records);
    const unseen = await unseenRecords(runtime, input, head, records);
    if (unseen.length === 0) return undefined;
    const committed = await commitSome(runtime, input, head, unseen, deadline);
    if (!committed) lost++;
    else if (!committed.next || committed.outOfTime) return committed.next;
  }
  throw new RetryableError(
    `Other invocations kept committing to ${shard} first. Nothing is lost, and the batch will be tried again.`,
  );
}

async function readOrOpen(
  runtime: IngestRuntime,
  input: Input,
  shard: string,
  records: readonly StreamRecord[],
): Promise<ShardHead> {
  const head =
    (await runtime.table.readHead<ShardHead>(shardOwner(input.name, shard))) ??
    (await openShard(runtime, input, await describeWithShards(runtime, input, records[0]?.arrival), shard));
  if (head) return head;
  throw new RetryableError(
    `${shard} of input '${input.name}' is waiting for the stream to list it and for its parents to be read to their end. ` +
      'Nothing is lost, and the batch will be tried again. If the pipeline or input is newer than its event source ' +
      'mapping, the parents will never come: make the mapping again.',
  );
}

async function commitSome(
  runtime: IngestRuntime,
  input: Input,
  head: ShardHead,
  unseen: readonly StreamRecord[],
  deadline: number,
): Promise<{ next: StreamRecord | undefined; outOfTime: boolean } | undefined> {
  const gap = await gapBefore(runtime, input, head, unseen);
  // Commit one record first, so that the next instance can tell if this one dies too.
  const isOnTrial = mayHaveDied(runtime, input, unseen[0] as StreamRecord, deadline);
  const batch = await readUnseen(runtime, input, head, unseen, deadline, isOnTrial ? 1 : Infinity);
  if (!batch) return { next: unseen[0], outOfTime: true };
  const { result, progress, activity, taken, outOfTime } = batch;
  const attempt = new Attempt(runtime.table, shardOwner(input.name, head.shard), head);
  await appendProduced(runtime, attempt, result, { [input.id]: progress.watermark });

  const now = runtime.clock.now();
  const next = unseen[taken];
  const hasLateData = messagesIn(runtime.plan, result).some(([operator, messages]) =>
    messages.some((message) => operator.isOverdue?.(message, head.watermark)),
  );
  const committed = await attempt.commit({
    ...progress,
    ...activity.after(head, now),
    leastLagMs: leastLagAfter(head, now - (progress.readUntil ?? now), gap),
    resumeAt: next?.sequence,
    counters: addCounts(head.counters, result.counters),
    lateDataVersion: hasLateData ? attempt.link[0] : head.lateDataVersion,
    gap: gap ?? head.gap,
    isOnTrial: (isOnTrial && next && !outOfTime) || undefined,
    ceiling: ceilingAfter(head.ceiling, now, isOnTrial && head.isOnTrial === true),
  });
  if (!committed) return undefined;
  announce(runtime.monitor, result);
  announceGap(runtime, head, gap);
  return { next, outOfTime };
}

async function gapBefore(
  runtime: IngestRuntime,
  input: Input,
  head: ShardHead,
  unseen: readonly StreamRecord[],
): Promise<Gap | undefined> {
  if (runtime.streamOf(input).hasOffsets) return skippedOffsets(runtime, input, head, unseen[0]?.sequence ?? '0');
  const now = runtime.clock.now();
  if (head.resumeAt !== undefined) {
    if (head.resumeAt === unseen[0]?.sequence) return undefined;
    const reason =
      `The records from sequence ${head.resumeAt} to before ${unseen[0]?.sequence} were handed back and never came again. ` +
      'Check that the event source mapping has ReportBatchItemFailures and unlimited retries, and send them again.';
    return { at: now, reason };
  }
  if (now - unreadSince(head) <= LEAST_RETENTION_MS) return undefined;
  if (!trimmedGap(head, (await describeStream(runtime, input, now - RETENTION_CHECKED_EVERY_MS)).retentionMs, now))
    return undefined;
  return trimmedGap(head, (await describeStream(runtime, input)).retentionMs, now);
}
