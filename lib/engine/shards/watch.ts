import { HOUR } from '../../model/time.ts';
import type { Input } from '../../pipeline/plan.ts';
import { addCounts, noCounts } from '../counters.ts';
import { type ShardHead, shardOwner } from '../heads.ts';
import { describeStream, register } from '../manifest.ts';
import type { StreamDescription } from '../ports.ts';
import type { Runtime } from '../runtime.ts';
import type { Snapshot } from '../snapshot.ts';
import { isFullyConsumed, sweepLogs } from '../sweep.ts';
import { unreadSince } from './gaps.ts';
import { checkShard, openShard } from './lineage.ts';

/** Follows an input's stream: gives new shards a head, marks drained ones, and forgets those that have expired. */
export async function watchShards(runtime: Runtime, snapshot: Snapshot, input: Input): Promise<void> {
  const stream = await describeStream(runtime, input);
  const listed = new Map(stream.shards.map((shard) => [shard.id, shard]));
  const heads = new Map(snapshot.shards(input).map(([, head]) => [head.shard, head]));
  for (const head of heads.values()) {
    const unreadMs = runtime.clock.now() - unreadSince(head);
    if (listed.get(head.shard)?.closed !== false || unreadMs > HOUR) await checkShard(runtime, input, stream, head);
  }
  for (const id of listed.keys()) if (!heads.has(id)) await openShard(runtime, input, stream, id);
  await forgetExpired(runtime, snapshot, input, stream, heads);
}

/** A head outlives its shard, since without it a redelivered batch would look new, and its set-aside records. */
async function forgetExpired(
  runtime: Runtime,
  snapshot: Snapshot,
  input: Input,
  stream: StreamDescription,
  heads: ReadonlyMap<string, ShardHead>,
): Promise<void> {
  const { plan, table, clock } = runtime;
  const isListed = (shard: string): boolean => stream.shards.some(({ id }) => id === shard);
  const ownerOf = (head: ShardHead): string => shardOwner(input.name, head.shard);
  const expired = [...heads.values()].filter(
    (head) =>
      clock.now() - (head.drained?.at ?? Infinity) > plan.keepSetAsideMs &&
      !isListed(head.shard) &&
      isFullyConsumed(plan, snapshot, ownerOf(head), head),
  );
  const isGone = (shard: string): boolean =>
    !isListed(shard) && (!heads.has(shard) || expired.some((head) => head.shard === shard));
  if (expired.length === 0 && !snapshot.manifest?.streams[input.id]?.roots.some(isGone)) return;

  for (const head of expired) await sweepLogs(runtime, snapshot, ownerOf(head), head);
  const manifest = await register(runtime, ({ version, streams, bygone }) => {
    const registration = streams[input.id];
    if (version !== snapshot.manifest?.version || !registration) return undefined;
    const stillStored = snapshot
      .shards()
      .map(([owner]) => owner)
      .filter((owner) => bygone?.owners.includes(owner));
    const uncounted = expired.filter((head) => !stillStored.includes(ownerOf(head)));
    return {
      streams: {
        ...streams,
        [input.id]: { ...registration, roots: registration.roots.filter((root) => !isGone(root)) },
      },
      bygone: {
        counters: addCounts(bygone?.counters ?? noCounts(), ...uncounted.map((head) => head.counters)),
        owners: [...stillStored, ...uncounted.map(ownerOf)],
      },
    };
  });
  const accountedFor = expired.map(ownerOf).filter((owner) => manifest.bygone?.owners.includes(owner));
  await table.delete(accountedFor.map((owner) => table.headKey(owner)));
}
