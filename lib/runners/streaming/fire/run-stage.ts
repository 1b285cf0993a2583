import { END_OF_TIME } from '../../../model/time.ts';
import { earliestTimers } from '../../../model/timers.ts';
import type { Progress } from '../../../operators/context.ts';
import type { Operator } from '../../../operators/operator.ts';
import { isPutOff } from '../../../operators/put-off.ts';
import type { BundleOutput } from '../../../runtime/bundle-output.ts';
import { looksUp } from '../../../runtime/graph.ts';
import type { Lookups } from '../../../runtime/lookups.ts';
import { Undecided } from '../../../runtime/map-batch.ts';
import { findControlInStream } from '../ingest/look-ahead.ts';
import type { Attempt } from '../state/attempt.ts';
import { recallControls, rememberControls } from '../state/controls.ts';
import type { PartitionHead, StageState, StageTask } from '../state/heads.ts';
import type { PageRef } from '../state/pages.ts';
import type { IngestRuntime } from '../state/runtime.ts';
import { TreeState } from '../state/tree-state.ts';
import type { CommitBudget } from './budget.ts';
import type { Stride } from './stride.ts';

/** What the stages of one commit share. */
export interface Commit {
  readonly runtime: IngestRuntime;
  readonly attempt: Attempt<PartitionHead>;
  readonly output: BundleOutput;
  readonly budget: CommitBudget;
  readonly now: number;
}

export interface StageWork {
  readonly task: StageTask;
  readonly state: StageState;
  readonly sections: readonly unknown[];
  readonly stride: Stride;
  readonly endedAt: number | undefined;
}

export interface StageOutcome extends Pick<Progress, 'doubt' | 'hasMore' | 'shareDone'> {
  readonly state: StageState;
  /** What is left for the next commit. */
  readonly left?: StageTask;
}

/** Does one stage's share of a commit. Its watermarks move only once the operator has finished with them. */
export async function runStage(
  { runtime, attempt, output, budget, now }: Commit,
  operator: Operator,
  { task, state, sections, stride, endedAt }: StageWork,
): Promise<StageOutcome> {
  const { watermark } = task;
  const limitedBy = (root: readonly PageRef[]): number =>
    Math.max(state.outputWatermark, Math.min(watermark, heldAt(operator, root)));
  // As in Beam, the output watermark goes as far as it can before timers fire. New data has no hold in the root yet.
  const outputWatermark = task.outputWatermark ?? limitedBy(state.root);
  const slots = new TreeState(attempt, state.root, runtime.limits.bytes);
  if (state.doubtSince !== undefined) recallControls(runtime.table, output.lookups, state.doubtSince);
  const controlsBefore = new Map(output.lookups.controls);
  const { resumeFrom, retryFrom, ...progress } = await operator.process(
    {
      pipelineName: runtime.plan.name,
      state: slots,
      output,
      budget: budget.withStride(stride),
      decode: runtime.decode,
      isBatch: false,
      now,
      before: { watermark: state.watermark, outputWatermark: state.outputWatermark },
      watermark,
      outputWatermark,
      endedAt,
      resumeFrom: task.from,
      retryFrom: state.retryFrom,
      findControl: (input, doubt) =>
        findControlInStream(runtime, input, state.doubtSince ?? now, output.lookups, doubt),
    },
    sections.flatMap((section) => operator.decode(section)),
  );
  rememberControls(runtime.table, output.lookups, now);
  const { root } = slots;
  const doubtSince = isPutOff(slots.timers) && looksUp(operator.first) ? (state.doubtSince ?? now) : undefined;
  // Only this instance knows of an element that has just passed, so it must try the put-off work again before it ends.
  const retriesAtOnce = doubtSince !== undefined && hasNewControl(controlsBefore, output.lookups, progress.doubt);
  progress.hasMore ||= retriesAtOnce;
  const rest = { root, stride: stride.stored, doubtSince, retryFrom, retriesAtOnce: retriesAtOnce || undefined };
  if (resumeFrom === undefined) return { state: { watermark, outputWatermark: limitedBy(root), ...rest }, ...progress };
  const left = {
    watermark,
    outputWatermark: operator.traits.firesOnTimers ? outputWatermark : undefined,
    from: resumeFrom,
  };
  return { state: { ...state, ...rest }, left, ...progress };
}

function hasNewControl(before: Lookups['controls'], { controls }: Lookups, doubt: Error | undefined): boolean {
  const doubted = doubt instanceof Undecided ? [doubt.callback] : [...controls.keys()];
  return doubted.some((callback) => controls.has(callback) && controls.get(callback) !== before.get(callback));
}

/** How far the slots under `root` let the output watermark go. A timer that has yet to fire holds it too. */
function heldAt({ traits }: Operator, root: readonly PageRef[]): number {
  const { hold, eventTimer } = earliestTimers(root);
  return Math.min(hold, traits.firesOnTimers && root.length > 0 ? eventTimer - 1 : END_OF_TIME);
}
