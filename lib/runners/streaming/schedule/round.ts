import { entry } from '../../../model/maps.ts';
import { SECOND, START_OF_TIME } from '../../../model/time.ts';
import type { Input } from '../../../runtime/graph.ts';
import { deliver } from '../deliver/deliver.ts';
import { DeliveryBudget } from '../deliver/delivery-budget.ts';
import type { InFlightDeliveries } from '../deliver/in-flight.ts';
import { awaitedTimes, hasWork } from '../fire/due.ts';
import { firePartition } from '../fire/fire.ts';
import { isStuck } from '../fire/stuck.ts';
import type { ItemKey } from '../ports.ts';
import { nextRaiseAt, raiseQuietShards } from '../silence/raise.ts';
import { MANIFEST, type Manifest, type PartitionHead, partitionOwner } from '../state/heads.ts';
import { isRegistered } from '../state/manifest.ts';
import type { TriggerRuntime } from '../state/runtime.ts';
import type { Snapshot } from '../state/snapshot.ts';
import type { Turns } from '../turns.ts';
import { type Isolate, readAfterMaintenance, WATCHER } from './maintenance.ts';

/** After this long, a round leaves the other partitions for the next, and delivers. */
const FIRING_MS = 10 * SECOND;
/** Reading a hundred heads again can cost more than a short commit, so a round makes several of those. */
const SHORT_COMMITS = { withinMs: 3 * SECOND, most: 32 };

/** What the rounds of one run share. */
export interface RunContext {
  readonly partitions: readonly number[];
  readonly deadline: number;
  readonly isolate: Isolate;
  readonly deliveries: InFlightDeliveries;
  readonly firings: Turns;
  /** By output. */
  readonly deliveryBudgets: Map<string, DeliveryBudget>;
}

export interface Round {
  readonly snapshot: Snapshot;
  readonly committed: boolean;
  readonly hasMore: boolean;
}

/** Reads the heads, then raises, fires and delivers whatever they show to be due. */
export async function takeRound(runtime: TriggerRuntime, context: RunContext): Promise<Round> {
  const { plan, clock } = runtime;
  const { partitions, isolate, deliveries } = context;
  deliveries.forgetEnded();
  const snapshot = await readAfterMaintenance(runtime, partitions, isolate);
  const watched = partitions.includes(WATCHER) ? plan.inputs : [];
  const awaited = (input: Input): string => String(awaitedTimes(plan, snapshot, input));
  const awaitedBefore = watched.map(awaited);
  await raiseAll(runtime, snapshot, watched, isolate);

  const now = clock.now();
  let { committed, hasMore, slowestMs } = await fireAll(runtime, snapshot, context, now);
  // Merging may have shown windows that silence can close at once.
  hasMore ||= watched.some(
    (input, i) => awaited(input) !== awaitedBefore[i] && nextRaiseAt(plan, snapshot, input, now) <= now,
  );

  const deliverAll = async (output: string): Promise<void> => {
    const budget = entry(context.deliveryBudgets, output, () => new DeliveryBudget(clock, context.deadline));
    const servedAt = (partition: number): number => snapshot.delivery(output, partition).servedAt ?? START_OF_TIME;
    for (const partition of budget.turns.inOrder(partitions, servedAt)) {
      await isolate(async () => {
        if (await deliver({ runtime, snapshot, output, partition, budget })) hasMore = true;
      });
    }
  };
  const isInHurry = hasMore;
  await Promise.all(
    plan.outputs.map((output) => deliveries.send(output, isInHurry, slowestMs, () => deliverAll(output))),
  );
  return { snapshot, committed, hasMore };
}

/** All partitions fire from the same heads, so that panes do not depend on which goes first. */
async function fireAll(
  runtime: TriggerRuntime,
  snapshot: Snapshot,
  { partitions, deadline, isolate, firings }: RunContext,
  now: number,
): Promise<Omit<Round, 'snapshot'> & { readonly slowestMs: number }> {
  const { plan, table, clock } = runtime;
  const busy = partitions.filter((partition) => hasWork(plan, snapshot, partition, now));
  // The snapshot's manifest may be older than its heads, which a version that retired a step may have written.
  if (busy.length > 0) isRegistered(await table.readHead<Manifest>(MANIFEST), plan);

  const committed = new Map<number, PartitionHead>();
  const deletions: Promise<void>[] = [];
  const deleteGarbage = (keys: readonly ItemKey[]): void => void deletions.push(isolate(() => table.delete(keys)));
  const unfinished: number[] = [];
  let hasMore = false;
  let slowestMs = 0;
  const fire = (partition: number, at: number): Promise<void> =>
    isolate(async () => {
      firings.take(partition);
      const startedAt = clock.now();
      const fired = await firePartition(runtime, snapshot, partition, { now: at, deadline, deleteGarbage, committed });
      slowestMs = Math.max(slowestMs, clock.now() - startedAt);
      if (fired) committed.set(partition, fired.head);
      // A run that got there first may be about to end, with work left.
      if (!fired || fired.hasMore) hasMore = true;
      if (fired?.doubt) throw fired.doubt;
      if (fired?.head.pass ?? fired?.head.backlog) unfinished.push(partition);
    });

  // A partition that may be killing the whole function goes first only every other minute.
  const stuckGoLast = Math.floor(now / (60 * SECOND)) % 2 === 0;
  const firedAt = (partition: number): number =>
    stuckGoLast && isStuck(snapshot, partition, now) ? now + 1 : snapshot.partition(partition).committedAt;
  for (const [index, partition] of firings.inOrder(busy, firedAt).entries()) {
    if (index > 0 && clock.now() >= Math.min(deadline, now + FIRING_MS)) {
      hasMore = true;
      break;
    }
    await fire(partition, now);
  }
  const stopAt = Math.min(deadline, now + SHORT_COMMITS.withinMs);
  for (let count = 0; unfinished.length > 0 && count < SHORT_COMMITS.most && clock.now() < stopAt; count++)
    await fire(unfinished.shift() as number, clock.now());

  await Promise.all(deletions);
  for (const [partition, head] of committed) snapshot.update(partitionOwner(partition), head);
  return { committed: committed.size > 0, hasMore, slowestMs };
}

/** A silent input follows other inputs, so after one is raised the earlier ones are looked at again. */
async function raiseAll(
  runtime: TriggerRuntime,
  snapshot: Snapshot,
  inputs: readonly Input[],
  isolate: Isolate,
): Promise<void> {
  let lastRaised = 0;
  for (const [index, input] of inputs.entries()) {
    await isolate(async () => {
      if (await raiseQuietShards(runtime, snapshot, input)) lastRaised = index;
    });
  }
  if (lastRaised > 0) await raiseAll(runtime, snapshot, inputs.slice(0, lastRaised), isolate);
}
