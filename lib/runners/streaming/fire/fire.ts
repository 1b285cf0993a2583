import { isDue } from '../../../model/timers.ts';
import { isPutOff } from '../../../operators/put-off.ts';
import type { Plan } from '../../../pipeline/plan.ts';
import { rescueFor } from '../../../pipeline/retired.ts';
import { BundleOutput } from '../../../runtime/bundle-output.ts';
import { addCounts } from '../../../runtime/counters.ts';
import { Lookups } from '../../../runtime/lookups.ts';
import { announce } from '../announce.ts';
import type { ItemKey } from '../ports.ts';
import { Attempt } from '../state/attempt.ts';
import { ceilingAfter, longestUnder } from '../state/ceiling.ts';
import { appendProduced } from '../state/entries.ts';
import {
  PASS_FORMAT,
  type PartitionHead,
  type Pass,
  partitionOwner,
  type StageState,
  type StageTask,
} from '../state/heads.ts';
import { allPages } from '../state/page-tree.ts';
import { discardPage } from '../state/pages.ts';
import type { TriggerRuntime } from '../state/runtime.ts';
import { type Snapshot, stageStateIn } from '../state/snapshot.ts';
import { TreeState } from '../state/tree-state.ts';
import { CommitBudget } from './budget.ts';
import { PartitionDiagnostics } from './diagnostics.ts';
import { type Inbox, keepInbox, readInbox, rereadInbox } from './inbox.ts';
import { type Commit, runStage, type StageOutcome } from './run-stage.ts';
import { intakeOf, strideOf } from './stride.ts';
import { isStuck, noteTry } from './stuck.ts';
import { endedAt, watermarkOf } from './watermarks.ts';

export interface FiringOptions {
  readonly now: number;
  readonly deadline: number;
  deleteGarbage(keys: readonly ItemKey[]): void;
  /** By partition: the heads that this run has committed since the snapshot. Their new entries are not yet read. */
  readonly committed: ReadonlyMap<number, PartitionHead>;
}

export interface Fired {
  readonly head: PartitionHead;
  /** Whether entries or slots were left for the next commit. */
  readonly hasMore: boolean;
  /** Why work was put off. */
  readonly doubt: Error | undefined;
}

/**
 * Makes one commit of a partition. A pass takes some entries and moves every stage on; if the budget ends first, the
 * commit notes where, and the next goes on from there. Gives undefined if another run got there first.
 */
export function firePartition(
  runtime: TriggerRuntime,
  snapshot: Snapshot,
  partition: number,
  { now, deadline, deleteGarbage, committed }: FiringOptions,
): Promise<Fired | undefined> {
  const { plan, table, limits } = runtime;
  const base = committed.get(partition) ?? snapshot.partition(partition);
  const attempt = new Attempt(table, partitionOwner(partition), base);
  attempt.deleteGarbage = deleteGarbage;
  return attempt.unlessOvertaken(async () => {
    const result = new BundleOutput(new Lookups(runtime.clock, deadline));
    result.lookups.checkIsWanted = () => attempt.checkNotOvertaken();
    // After commits that never ended, nothing is known of what fits, so this one ends with its first element.
    const startsOver = !committed.has(partition) && isStuck(snapshot, partition, now);
    if (!committed.has(partition)) await noteTry(table, snapshot, partition, now);
    const intake = intakeOf(limits, startsOver ? 1 : base.intake);
    const inbox = base.pass
      ? await rereadInbox(table, base, partition, base.pass)
      : await readInbox(runtime, snapshot, base, partition, intake.size);
    if (base.pass) keepInbox(table, partition, inbox, true);
    const tasks = base.pass?.tasks ?? tasksFor(plan, snapshot, base, inbox);
    const budget = new CommitBudget(runtime, startsOver ? now : deadline, result);
    const commit: Commit = { runtime, attempt, output: result, budget, now };

    const diagnostics = new PartitionDiagnostics(base, now);
    const stages: Record<string, StageState> = {};
    const tasksLeft: Record<string, StageTask> = {};
    const outcomes: StageOutcome[] = [];
    let hasWorked = false;
    for (const operator of plan.stages) {
      const { id } = operator;
      const [state, task, sections] = [stageStateIn(base, id), tasks[id], inbox.sections.get(id) ?? []];
      const ceiling = ceilingAfter(state.ceiling, now, startsOver);
      const stride = strideOf(operator, limits, startsOver ? 1 : state.stride, longestUnder(ceiling, now));
      const isBusy =
        task !== undefined && (sections.length > 0 || state.root.some((ref) => isDue(ref, { ...task, now })));
      const waits = !task || (isBusy && hasWorked && budget.isSpent);
      const outcome: StageOutcome = waits
        ? { state, left: task }
        : await runStage(commit, operator, { task, state, sections, stride, endedAt: endedAt(snapshot, operator) });
      if (outcome.left) tasksLeft[id] = outcome.left;
      stages[id] = { ...outcome.state, ceiling };
      diagnostics.seeStage(operator, outcome.state.watermark, result);
      outcomes.push(outcome);
      hasWorked ||= isBusy;
    }
    await dropRetired(attempt, base, stages, inbox, result);
    const intakeBefore = intake.size;
    intake.learn(inbox.entries, budget.slowestSingleMs);
    const shareDone = Math.min(1, ...outcomes.map((outcome) => outcome.shareDone ?? 1));
    // A new instance reads all the entries of a pass again, so the next pass takes what two commits can do.
    if (base.pass) intake.limitTo(intakeBefore);
    else if (shareDone < 1) intake.limitTo(2 * shareDone * inbox.entries);

    const outputWatermarks = Object.fromEntries(
      Object.entries(stages).map(([id, state]) => [id, state.outputWatermark]),
    );
    await appendProduced(runtime, attempt, result, outputWatermarks);
    const pass: Pass | undefined =
      Object.keys(tasksLeft).length > 0 ? { until: inbox.until, tasks: tasksLeft } : undefined;
    const cursors = await snapshot.withoutForgotten(table, base.cursors);
    if (!pass) {
      for (const [owner, [version]] of Object.entries(inbox.until)) cursors[owner] = version;
      attempt.discard(inbox.garbage);
    }
    const counters = addCounts(base.counters, result.counters);
    const { backlog } = inbox;
    const changes = { stages, counters, cursors, committedAt: now, pass, backlog, intake: intake.stored };
    const notes = diagnostics.close({ ...base, ...changes });
    const holdsRecords = plan.stages.some(({ traits, id }) => traits.takesRecords && stages[id]?.root.some(isPutOff));
    const head = await attempt.commit({ ...changes, notes }, pass || holdsRecords ? PASS_FORMAT : undefined);
    if (!head) return undefined;
    keepInbox(table, partition, inbox, pass !== undefined);
    announce(runtime.monitor, result);
    // The heads that a pass began with may be old by its end.
    const hasMore = Boolean(pass ?? base.pass ?? backlog) || outcomes.some((outcome) => outcome.hasMore);
    return { head, hasMore, doubt: outcomes.find(({ doubt }) => doubt)?.doubt };
  });
}

function tasksFor(plan: Plan, snapshot: Snapshot, base: PartitionHead, inbox: Inbox): Pass['tasks'] {
  const unfinished = new Map(inbox.backlog);
  return Object.fromEntries(
    plan.stages.map((stage) => {
      const reached = watermarkOf(plan, snapshot, stage, unfinished);
      return [stage.id, { watermark: Math.max(stageStateIn(base, stage.id).watermark, reached) }];
    }),
  );
}

async function dropRetired(
  attempt: Attempt<PartitionHead>,
  { stages: stored, pass }: PartitionHead,
  current: PartitionHead['stages'],
  inbox: Inbox,
  result: BundleOutput,
): Promise<void> {
  for (const id of new Set([...inbox.sections.keys(), ...Object.keys(stored)])) {
    if (id in current) continue;
    const root = stored[id]?.root ?? [];
    const unfinished = !pass || id in pass.tasks ? (inbox.sections.get(id) ?? []) : [];
    await rescueFor(id)?.(unfinished, pass?.tasks[id]?.from, new TreeState(attempt, root), result);
    for (const ref of await allPages(attempt.table, attempt.owner, root)) discardPage(attempt, ref);
  }
}
