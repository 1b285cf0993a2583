import { NULL_KEY, partitionOf } from '../../model/keys.ts';
import { type HeldWindow, type Inspection, isOrdered, type Operator } from '../../operators/operator.ts';
import type { Plan } from '../../pipeline/plan.ts';
import { unmergedProducers } from '../../runners/streaming/fire/due.ts';
import type { PartitionEntry } from '../../runners/streaming/state/entries.ts';
import { partitionChannel, partitionOwner } from '../../runners/streaming/state/heads.ts';
import { entryText, MissingItemError, NO_ENTRY, readLog } from '../../runners/streaming/state/log.ts';
import { scanTree } from '../../runners/streaming/state/page-tree.ts';
import { allPartitions, type Snapshot, stageStateIn } from '../../runners/streaming/state/snapshot.ts';
import type { Table } from '../../runners/streaming/state/table.ts';
import type { Message } from '../../runtime/graph.ts';
import { type Focus, HeldInOrder } from './held-in-order.ts';

export interface PartitionWindow extends HeldWindow {
  readonly partition: number;
}

export interface Held {
  /** In the order of their ends. */
  readonly byStage: ReadonlyMap<Operator, readonly PartitionWindow[]>;
  /** For an ordered step: what each partition that was read holds. */
  readonly inOrder: ReadonlyMap<Operator, readonly HeldInOrder[]>;
  readonly isFullyRead: boolean;
}

export interface Search extends Focus {
  /** Roughly how many windows of keys, or slots and elements, to read. */
  readonly budget: number;
}

interface Inspected {
  readonly partition: number;
  readonly operator: Operator;
  readonly inspection: Inspection<Message>;
}

interface Counted {
  readonly partition: number;
  readonly operator: Operator;
  readonly held: HeldInOrder;
}

/** Reading an entry costs about as much as reading this many windows. */
const ENTRY_COST = 20;

export function partitionsOf(plan: Plan, keys: readonly string[] | undefined): number[] {
  return keys ? [...new Set(keys.map((key) => partitionOf(key, plan.partitions)))] : allPartitions(plan);
}

/** Shows each operator its pages and, since merging may be put off, its messages in the logs. Then asks what it holds. */
export async function readHeld(plan: Plan, table: Table, snapshot: Snapshot, search: Search): Promise<Held> {
  const { keys, at, budget } = search;
  const stages = plan.stages.filter((stage) => stage.inspect || stage.ordering);
  const keysOf = ({ keyed }: Operator): Search['keys'] => (keys && !keyed ? [...keys, NULL_KEY] : keys);
  const partitions = partitionsOf(plan, keys && stages.flatMap((stage) => keysOf(stage) ?? []));
  const all = partitions.flatMap((partition) =>
    stages.flatMap((operator): Inspected[] =>
      operator.inspect ? [{ partition, operator, inspection: operator.inspect(keysOf(operator)) }] : [],
    ),
  );
  const ordered = partitions.flatMap((partition) =>
    stages.filter(isOrdered).map((operator): Counted => {
      return {
        partition,
        operator,
        held: new HeldInOrder(operator, snapshot.partition(partition), { keys: keysOf(operator), at }),
      };
    }),
  );
  const allowance = budget / (all.length + ordered.length + partitions.length);
  const finished = await Promise.all([
    ...all.map((one) => unlessCleared(readWithin(readPages(table, snapshot, one), allowance))),
    ...ordered.map(({ partition, operator, held }) => {
      const { root } = stageStateIn(snapshot.partition(partition), operator.id);
      return unlessCleared(
        held.readPages({ table, owner: partitionOwner(partition), root }, allowance).then(() => true),
      );
    }),
    ...partitions.map((partition) => {
      const isHere = (one: { partition: number }): boolean => one.partition === partition;
      const reading = readLogs(table, snapshot, partition, all.filter(isHere), ordered.filter(isHere));
      return unlessCleared(readWithin(reading, allowance));
    }),
  ]);
  for (const { held } of ordered) held.endPass();
  const windowsOf = (stage: Operator): PartitionWindow[] =>
    all
      .filter(({ operator }) => operator === stage)
      .flatMap(({ partition, inspection }) => inspection.windows().map((held) => ({ ...held, partition })))
      .sort((a, b) => a.window.end - b.window.end || a.window.start - b.window.start);
  const partsOf = (stage: Operator): HeldInOrder[] =>
    ordered.filter(({ operator }) => operator === stage).map(({ held }) => held);
  return {
    byStage: new Map(plan.stages.map((stage) => [stage, windowsOf(stage)])),
    inOrder: new Map(plan.stages.map((stage) => [stage, partsOf(stage)])),
    isFullyRead: finished.every(Boolean),
  };
}

/** `reading` gives how many windows or elements each of its reads had. Gives whether it came to its end. */
async function readWithin(reading: AsyncIterable<number>, allowance: number): Promise<boolean> {
  let left = allowance;
  for await (const count of reading) {
    if (left <= 0) return false;
    left -= count + ENTRY_COST;
  }
  return true;
}

/** A commit since the snapshot may have cleared an item away, which leaves the reading unfinished. */
async function unlessCleared(isFinished: Promise<boolean>): Promise<boolean> {
  try {
    return await isFinished;
  } catch (error) {
    if (error instanceof MissingItemError) return false;
    throw error;
  }
}

async function* readPages(
  table: Table,
  snapshot: Snapshot,
  { partition, operator, inspection }: Inspected,
): AsyncGenerator<number> {
  const { root } = stageStateIn(snapshot.partition(partition), operator.id);
  for await (const slots of scanTree(table, partitionOwner(partition), root)) yield inspection.addSlots(slots);
}

async function* readLogs(
  table: Table,
  snapshot: Snapshot,
  partition: number,
  inspected: readonly Inspected[],
  ordered: readonly Counted[],
): AsyncGenerator<number> {
  const channel = partitionChannel(partition);
  const { cursors, pass } = snapshot.partition(partition);
  for (const [owner, { tails }] of inspected.length + ordered.length > 0
    ? unmergedProducers(snapshot, partition)
    : []) {
    for await (const logEntry of readLog(table, owner, channel, cursors[owner] ?? 0, tails[channel] ?? NO_ENTRY)) {
      const { sections }: PartitionEntry = JSON.parse(entryText(logEntry));
      const messagesFor = (operator: Operator): Message[] =>
        operator.id in sections ? operator.decode(sections[operator.id]) : [];
      for (const { operator, inspection } of inspected) yield* inspection.addMessages(messagesFor(operator));
      for (const { operator, held } of ordered) {
        const messages = messagesFor(operator);
        held.addMessages(messages, logEntry.previous[0] < (pass?.until[owner]?.[0] ?? 0));
        yield messages.length;
      }
    }
  }
}
