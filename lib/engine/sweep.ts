import type { Plan } from '../pipeline/plan.ts';
import { outputChannel, type PartitionHead, type ProducerHead, partitionChannel, partitionOwner } from './heads.ts';
import type { ItemKey } from './ports.ts';
import type { Runtime } from './runtime.ts';
import { allPartitions, caretakerOf, type Snapshot } from './snapshot.ts';
import { Attempt } from './storage/attempt.ts';
import { listAllEntries, parseEntryKey, SET_ASIDE_CHANNEL } from './storage/log.ts';
import { allPages } from './storage/page-tree.ts';
import { listAllPages } from './storage/pages.ts';

/** How far the reader of one of `owner`'s channels has got. */
function cursorOf(plan: Plan, snapshot: Snapshot, owner: string, channel: string): number {
  const partition = allPartitions(plan).find((candidate) => partitionChannel(candidate) === channel);
  if (partition !== undefined) return snapshot.partition(partition).cursors[owner] ?? 0;
  const output = plan.outputs.find((name) => outputChannel(name) === channel);
  if (output !== undefined) return snapshot.delivery(output, caretakerOf(owner, plan)).cursors[owner]?.[0] ?? 0;
  return snapshot.manifest?.parts[channel]?.isRetired ? Infinity : 0;
}

export function isFullyConsumed(plan: Plan, snapshot: Snapshot, owner: string, head: ProducerHead): boolean {
  return Object.entries(head.tails).every(
    ([channel, [version]]) => channel === SET_ASIDE_CHANNEL || version <= cursorOf(plan, snapshot, owner, channel),
  );
}

/** Deletes what crashes and lost races left behind. Anything past a head's version may yet be committed, and stays. */
export async function sweep(runtime: Runtime, snapshot: Snapshot, partition: number): Promise<void> {
  for (const [owner, head] of snapshot.producers()) {
    if (caretakerOf(owner, runtime.plan) === partition) await sweepLogs(runtime, snapshot, owner, head);
  }
  await sweepPages(runtime, partitionOwner(partition), snapshot.partition(partition));
}

export async function sweepLogs(
  { plan, table }: Runtime,
  snapshot: Snapshot,
  owner: string,
  head: ProducerHead,
): Promise<void> {
  const garbage: ItemKey[] = [];
  for await (const { pk, sk } of listAllEntries(table, owner)) {
    const { channel, link } = parseEntryKey(sk);
    const [version] = link;
    const needless = version <= cursorOf(plan, snapshot, owner, channel) || version > (head.tails[channel]?.[0] ?? 0);
    if (needless && version <= head.version) garbage.push({ pk, sk });
  }
  await table.delete(garbage);
}

async function sweepPages({ table }: Runtime, owner: string, head: PartitionHead): Promise<void> {
  const roots = Object.values(head.stages).flatMap((state) => state.root);
  const pages = await new Attempt(table, owner, head).unlessOvertaken(() => allPages(table, owner, roots));
  if (!pages) return;
  const live = new Set(pages.map((ref) => ref.id));
  const garbage: ItemKey[] = [];
  for await (const { key, id, version } of listAllPages(table, owner)) {
    if (version <= head.version && !live.has(id)) garbage.push(key);
  }
  await table.delete(garbage);
}
