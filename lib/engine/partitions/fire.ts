import { isDue } from '../../model/firing.ts';
import type { Stage } from '../../pipeline/plan.ts';
import { announce } from '../announce.ts';
import { Yield } from '../bundle/yield.ts';
import { addCounts } from '../counters.ts';
import { appendYield } from '../entries.ts';
import { type PartitionHead, partitionOwner, type StageState } from '../heads.ts';
import { kindOf } from '../parts.ts';
import type { Decoder } from '../ports.ts';
import type { TriggerRuntime } from '../runtime.ts';
import { type Snapshot, stageStateIn } from '../snapshot.ts';
import { Attempt } from '../storage/attempt.ts';
import { allPages } from '../storage/page-tree.ts';
import { discardPage } from '../storage/pages.ts';
import { rejectUnchecked, takeDedupeTurn } from './dedupe-turn.ts';
import { takeGroupTurn } from './group-turn.ts';
import { readInbox } from './inbox.ts';
import { PartitionNotebook } from './notes.ts';
import { outputWatermarkOf, type StageTurn } from './stage-turn.ts';
import { watermarkOf } from './watermarks.ts';

export interface Fired {
  readonly head: PartitionHead;
  /** Whether entries or due timers were left for the next commit. */
  readonly hasMore: boolean;
}

/** Moves every stage of a partition on in one commit. Gives undefined if another run got there first. */
export function firePartition(
  runtime: TriggerRuntime,
  snapshot: Snapshot,
  partition: number,
  now: number,
): Promise<Fired | undefined> {
  const { plan, table, decode } = runtime;
  const base = snapshot.partition(partition);
  const attempt = new Attempt(table, partitionOwner(partition), base);
  return attempt.unlessOvertaken(async () => {
    const inbox = await readInbox(plan, snapshot, partition, attempt);
    const result = new Yield();
    const notebook = new PartitionNotebook(base, now);
    const stages: Record<string, StageState> = {};
    for (const stage of plan.stages) {
      const state = stageStateIn(base, stage.id);
      const watermark = Math.max(state.watermark, watermarkOf(plan, snapshot, stage, inbox.unfinished));
      const sections = inbox.sections.get(stage.id) ?? [];
      stages[stage.id] = await takeTurn(stage, { plan, attempt, result, state, sections, watermark, now }, decode);
      notebook.seeTurn(stage, watermark, result);
    }
    for (const [id, sections] of inbox.sections) {
      if (!(id in stages) && kindOf(id) === 'dedupe') rejectUnchecked(sections, result);
    }
    for (const [id, retired] of Object.entries(base.stages)) {
      if (!(id in stages))
        for (const ref of await allPages(table, attempt.owner, retired.root)) discardPage(attempt, ref);
    }

    const outputWatermarks = Object.fromEntries(
      Object.entries(stages).map(([id, state]) => [id, state.outputWatermark]),
    );
    appendYield(runtime, attempt, result, outputWatermarks);
    const counters = addCounts(base.counters, result.counters);
    const changes = { stages, counters, cursors: inbox.cursors, committedAt: now };
    const head = await attempt.commit({ ...changes, notes: notebook.close({ ...base, ...changes }) });
    if (!head) return undefined;
    announce(runtime.monitor, result);
    const stillDue = Object.values(stages).some(({ root, watermark }) =>
      root.some((ref) => isDue(ref, { now, watermark })),
    );
    return { head, hasMore: stillDue || inbox.unfinished.size > 0 };
  });
}

async function takeTurn(stage: Stage, turn: StageTurn, decode: Decoder): Promise<StageState> {
  const { watermark } = turn;
  if (stage.kind === 'dedupe')
    return { watermark, outputWatermark: watermark, root: await takeDedupeTurn(stage, turn, decode) };
  const root = await takeGroupTurn(stage, turn);
  return { watermark, outputWatermark: outputWatermarkOf(turn, root), root };
}
