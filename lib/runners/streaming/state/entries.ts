import { partitionOf } from '../../../model/keys.ts';
import { entry, newList } from '../../../model/maps.ts';
import { messagesIn } from '../../../pipeline/plan.ts';
import { passOnSetAside } from '../../../pipeline/set-aside.ts';
import type { BundleOutput } from '../../../runtime/bundle-output.ts';
import { EVERY_KEY, type Message } from '../../../runtime/graph.ts';
import { digest } from '../../../runtime/ids.ts';
import { encodeOutput } from '../../../runtime/output-rows.ts';
import type { Attempt } from './attempt.ts';
import { outputChannel, partitionChannel } from './heads.ts';
import { type LogHead, SET_ASIDE_CHANNEL } from './log.ts';
import type { Runtime } from './runtime.ts';

// The shapes in this file are stored. See docs/stored-format.md before changing them.

/** By input or stage id. */
export type Watermarks = Readonly<Record<string, number>>;

/** An entry in a partition's channel. */
export interface PartitionEntry {
  /** The producer's, after the commit. */
  readonly watermarks: Watermarks;
  /** By stage id. */
  readonly sections: Record<string, unknown>;
}

/** Adds to `attempt` one entry for each channel that `result` has something for. */
export function appendOutput(
  { plan, clock }: Runtime,
  attempt: Attempt<LogHead>,
  result: BundleOutput,
  watermarks: Watermarks,
): void {
  const entries = new Map<number, PartitionEntry>();
  for (const [operator, messages] of messagesIn(plan, result)) {
    if (operator.needsFormat2?.(messages)) attempt.leastFormat = 2;
    for (const [partition, share] of byPartition(messages, plan.partitions))
      entry(entries, partition, () => ({ watermarks, sections: {} })).sections[operator.id] = operator.encode(share);
  }

  for (const [partition, body] of entries) attempt.appendEntry(partitionChannel(partition), JSON.stringify(body));
  for (const [name, elements] of result.outputs)
    attempt.appendEntry(outputChannel(name), JSON.stringify(elements.map(encodeOutput)));
  if (result.setAside.length > 0) {
    const expiresAt = Math.ceil((clock.now() + plan.keepSetAsideMs) / 1000);
    attempt.appendEntry(SET_ASIDE_CHANNEL, JSON.stringify(result.setAside), expiresAt);
  }
}

/** `appendOutput` for a shard or partition, whose set-aside records can go to outputs too. Nothing reads a delivery's. */
export async function appendProduced(...args: Parameters<typeof appendOutput>): Promise<void> {
  const [{ plan, clock }, { owner, link }, result] = args;
  await passOnSetAside(plan, result, () => digest(`${owner} ${link[0]}`), clock.now());
  appendOutput(...args);
}

function byPartition(messages: readonly Message[], partitions: number): Map<number, Message[]> {
  const shares = new Map<number, Message[]>();
  for (const message of messages) {
    if (message.key !== EVERY_KEY) entry(shares, partitionOf(message.key, partitions), newList).push(message);
    else for (let partition = 0; partition < partitions; partition++) entry(shares, partition, newList).push(message);
  }
  return shares;
}
