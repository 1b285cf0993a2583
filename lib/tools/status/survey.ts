import { groupBy } from '../../model/maps.ts';
import { earliest, START_OF_TIME } from '../../model/time.ts';
import { hasWindows, isOrdered, type Operator } from '../../operators/operator.ts';
import { isPutOff } from '../../operators/put-off.ts';
import type { Plan } from '../../pipeline/plan.ts';
import { rescueFor } from '../../pipeline/retired.ts';
import { unmergedProducers } from '../../runners/streaming/fire/due.ts';
import { watermarkOf } from '../../runners/streaming/fire/watermarks.ts';
import { conflictsWith } from '../../runners/streaming/state/parts.ts';
import { allPartitions, Snapshot, stageStateIn } from '../../runners/streaming/state/snapshot.ts';
import type { Input, Stage } from '../../runtime/graph.ts';
import { type Held, type PartitionWindow, readHeld, type Search } from './held-windows.ts';
import { latenessOf } from './lateness.ts';
import { feedsOrdered, orderedStatus } from './ordered-status.ts';
import { readOutput } from './outputs.ts';
import type { Counts, InputStatus, ShardStatus, StageStatus, Status, WindowStatus } from './status.ts';
import { StreamCheck } from './stream-check.ts';
import type { Subject } from './subject.ts';
import { watermarkFields } from './words.ts';

/** One look at a pipeline: the status, and what it was made from. */
export interface Survey {
  readonly subject: Subject;
  readonly snapshot: Snapshot;
  readonly held: Held;
  readonly status: Status;
}

export interface SurveyOptions extends Partial<Search> {
  /** To share the streams' answers among surveys. */
  readonly streams?: StreamCheck;
}

const DEFAULT_BUDGET = 200_000;
const TRIES = 3;

export async function survey(subject: Subject, options: SurveyOptions = {}): Promise<Survey> {
  const { plan, table, clock } = subject;
  const { keys, at, budget = DEFAULT_BUDGET, streams = new StreamCheck(subject) } = options;
  const { snapshot, held, conflicts } = await readState(subject, { keys, at, budget });
  const now = clock.now();
  const signs = allPartitions(plan).map((partition) =>
    Math.max(snapshot.maintenance(partition)?.doneAt ?? START_OF_TIME, snapshot.partition(partition).committedAt),
  );
  const status: Status = {
    pipeline: plan.name,
    at: now,
    hasState: snapshot.manifest !== undefined,
    conflicts,
    triggerSeenAt: earliest(signs) > START_OF_TIME ? earliest(signs) : null,
    counts: countsOf(plan, snapshot),
    inputs: await Promise.all(plan.inputs.map((input) => readInput(plan, input, snapshot, streams, now))),
    stages: plan.stages.map((stage) => stageStatus(plan, snapshot, stage, held, now)),
    outputs: await Promise.all(plan.outputs.map((name) => readOutput(plan, table, snapshot, name))),
  };
  return { subject, snapshot, held, status };
}

/** A commit clears away what the heads before it pointed to, so a read that was overtaken starts again. */
async function readState(
  { plan, table }: Subject,
  search: Search,
): Promise<{ snapshot: Snapshot; held: Held; conflicts: string[] }> {
  const versionsIn = (heads: Snapshot): string => String(heads.partitions(plan).map(([, head]) => head.version));
  let snapshot = await Snapshot.read(table);
  const conflicts = snapshot.manifest ? conflictsWith(snapshot.manifest, plan) : [];
  if (conflicts.length > 0)
    return { snapshot, conflicts, held: { byStage: new Map(), inOrder: new Map(), isFullyRead: false } };
  for (let tries = 1; ; tries++) {
    const held = await readHeld(plan, table, snapshot, search);
    const later = held.isFullyRead || tries === TRIES ? snapshot : await Snapshot.read(table);
    if (versionsIn(later) === versionsIn(snapshot)) return { snapshot, held, conflicts };
    snapshot = later;
  }
}

function countsOf(plan: Plan, snapshot: Snapshot): Counts {
  const counters = snapshot.counters();
  const { read, aggregated, filtered, duplicate, rejected, late } = counters;
  const rest = read - aggregated - filtered - duplicate - rejected - late;
  const takesRecords = Object.keys(snapshot.manifest?.parts ?? {}).some(rescueFor);
  const holdsRecords = (partition: number): boolean =>
    unmergedProducers(snapshot, partition).length > 0 ||
    Object.values(snapshot.partition(partition).stages).some(({ root }) => root.some(isPutOff));
  const isOnItsWay = takesRecords && allPartitions(plan).some(holdsRecords);
  const inFlight = isOnItsWay ? Math.max(0, rest) : 0;
  return { ...counters, inFlight, unaccounted: rest - inFlight };
}

async function readInput(
  plan: Plan,
  input: Input,
  snapshot: Snapshot,
  streams: StreamCheck,
  now: number,
): Promise<InputStatus> {
  const heads = snapshot.shards(input).map(([, head]) => head);
  const registration = snapshot.manifest?.streams[input.id];
  const identity = registration && (await streams.identityOf(input, now));
  const opened = await Promise.all(
    heads.map(
      async (head): Promise<ShardStatus> => ({
        shard: head.shard,
        ...(await streams.stateOf(input, head, now)),
        ...watermarkFields(head.watermark, now),
        lastArrival: head.lastArrival ?? null,
        read: head.counters.read,
        gap: head.gap,
      }),
    ),
  );
  const expected = new Set([...(registration?.roots ?? []), ...heads.flatMap((head) => head.drained?.children ?? [])]);
  const problem = 'Neither function has opened it yet.';
  const unopened = [...expected]
    .filter((shard) => !heads.some((head) => head.shard === shard))
    .map(
      (shard): ShardStatus => ({
        shard,
        state: 'unknown',
        problem,
        watermark: null,
        lagMs: null,
        lastArrival: null,
        read: 0,
      }),
    );
  return {
    id: input.id,
    name: input.name,
    read: heads.reduce((sum, head) => sum + head.counters.read, 0),
    maxDelayMs: input.maxDelayMs,
    isReplaced: identity !== undefined && identity !== registration?.identity,
    shards: [...opened, ...unopened].sort((a, b) => a.shard.localeCompare(b.shard)),
    feedsOrdered: feedsOrdered(plan, input),
    lateness: latenessOf(input, heads),
  };
}

/** The watermark that the trigger function has acted on in all of `partitions`. */
export function appliedWatermark(snapshot: Snapshot, stage: Stage, partitions: readonly number[]): number {
  return earliest(partitions.map((partition) => stageStateIn(snapshot.partition(partition), stage.id).watermark));
}

function stageStatus(plan: Plan, snapshot: Snapshot, stage: Operator, held: Held, now: number): StageStatus {
  // The stored watermark rests between window ends, so the producers' is the one to show.
  const watermark = Math.max(
    appliedWatermark(snapshot, stage, allPartitions(plan)),
    watermarkOf(plan, snapshot, stage, new Map()),
  );
  const windowStatus = (same: PartitionWindow[]): WindowStatus => {
    const { start, end } = (same[0] as PartitionWindow).window;
    const applied = appliedWatermark(snapshot, stage, [...new Set(same.map((one) => one.partition))]);
    return { start, end, keys: same.length, state: end <= applied ? 'ended' : end <= watermark ? 'due' : 'open' };
  };
  const windows = held.byStage.get(stage) ?? [];
  return {
    id: stage.id,
    name: stage.name,
    kind: stage.kind,
    holds: hasWindows(stage) ? 'windows' : stage.traits.takesRecords ? 'records' : 'state',
    definition: stage.describe().summary,
    sources: stage.sources.map((source) => source.id),
    ...watermarkFields(watermark, now),
    windows: [...groupBy(windows, ({ window }) => `${window.start} ${window.end}`).values()].map(windowStatus),
    ordered: isOrdered(stage) ? orderedStatus(plan, snapshot, stage, held) : null,
    isFullyRead: held.isFullyRead,
  };
}
