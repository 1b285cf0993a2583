import type { Plan } from '../../pipeline/plan.ts';
import { undeliveredProducers } from '../../runners/streaming/deliver/outbox.ts';
import { outputChannel } from '../../runners/streaming/state/heads.ts';
import { committedEntries, entryText, NO_ENTRY } from '../../runners/streaming/state/log.ts';
import { allPartitions, type Snapshot } from '../../runners/streaming/state/snapshot.ts';
import type { Table } from '../../runners/streaming/state/table.ts';
import { endsOf, type Step } from '../../runtime/graph.ts';
import type { OutputStatus } from './status.ts';
import { readable } from './words.ts';

const MAX_ENTRIES = 500;
const MAX_ELEMENTS = 100_000;
const MAX_RECENT = 3;

export async function readOutput(plan: Plan, table: Table, snapshot: Snapshot, name: string): Promise<OutputStatus> {
  const heads = allPartitions(plan).map((partition) => snapshot.delivery(name, partition));
  const failures = heads.flatMap((head) => head.failure ?? []).sort((a, b) => a.since - b.since);
  const leadsHere = (first: Step): boolean => endsOf(first).some((end) => end.kind === 'output' && end.name === name);
  // An input shares its steps with its record stage, which is where they run.
  const sources = [...plan.inputs.filter((input) => !input.recordStage), ...plan.stages].filter(({ first }) =>
    leadsHere(first),
  );
  return {
    name,
    sources: sources.map((source) => source.id),
    takesSetAside: plan.setAside !== undefined && leadsHere(plan.setAside),
    delivered: heads.reduce((sum, head) => sum + head.delivered, 0),
    ...(await countUndelivered(plan, table, snapshot, name)),
    failure: failures[0] ?? null,
    recent: recentOf(plan, snapshot, name),
  };
}

function recentOf(plan: Plan, snapshot: Snapshot, name: string): OutputStatus['recent'] {
  return snapshot
    .partitions(plan)
    .flatMap(([, { notes }]) => notes?.results ?? [])
    .filter(([, , output]) => output === name)
    .sort((a, b) => a[1] - b[1])
    .slice(-MAX_RECENT)
    .reverse()
    .map(([, at, , , , , key, value]) => ({ at, key: readable(key), value: readable(value) }));
}

async function countUndelivered(
  plan: Plan,
  table: Table,
  snapshot: Snapshot,
  name: string,
): Promise<Pick<OutputStatus, 'undelivered' | 'isFullyRead'>> {
  const channel = outputChannel(name);
  let undelivered = 0;
  let entries = 0;
  for (const partition of allPartitions(plan)) {
    for (const [owner, { tails }] of undeliveredProducers({ plan }, snapshot, name, partition)) {
      const [version, offset] = snapshot.delivery(name, partition).cursors[owner] ?? [0, 0];
      // An entry that is gone by now has been delivered.
      for await (const entry of committedEntries(table, owner, channel, version, tails[channel] ?? NO_ENTRY)) {
        if (entries++ >= MAX_ENTRIES || undelivered >= MAX_ELEMENTS) return { undelivered, isFullyRead: false };
        if (entry.items.length < entry.parts) continue;
        const rows: unknown[] = JSON.parse(entryText(entry));
        undelivered += rows.length - (entry.previous[0] <= version ? offset : 0);
      }
    }
  }
  return { undelivered, isFullyRead: true };
}
