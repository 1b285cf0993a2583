import { messagesIn, type Plan, passesAfter, startAudits } from '../../pipeline/plan.ts';
import { passOnSetAside } from '../../pipeline/set-aside.ts';
import type { Findings } from '../../runtime/audit.ts';
import type { BundleOutput } from '../../runtime/bundle-output.ts';
import { addCounts, type Counters, noCounts } from '../../runtime/counters.ts';
import type { Input } from '../../runtime/graph.ts';
import { type Outgoing, toOutgoing } from '../../runtime/output-rows.ts';
import type { SetAside } from '../../runtime/set-aside.ts';
import { BatchStage } from './batch-stage.ts';
import { printWarnings } from './warnings.ts';

/** Where the results of a run or a replay go. */
export interface Consumer {
  onElements(output: string, elements: readonly Outgoing[]): void | Promise<void>;
  onSetAside(records: readonly SetAside[]): void | Promise<void>;
}

/** Runs a plan over bounded input, given what its inputs' steps give. Nothing is late, and each window gives one pane. */
export async function runBatch(
  plan: Plan,
  outputsOf: (input: Input, audits: Findings) => AsyncIterable<BundleOutput>,
  consumer: Consumer,
  { canSpillRecords = true } = {},
): Promise<Counters> {
  printWarnings();
  const stages = new Map(
    plan.stages.map((operator) => [operator, new BatchStage(plan.name, operator, canSpillRecords)]),
  );
  const audits = startAudits(plan);
  let counters = noCounts();
  const startedAt = Date.now();
  let setAsideBatches = 0;
  let newest = -Infinity;

  async function settle(result: BundleOutput): Promise<void> {
    for (const [operator, stage] of stages) {
      const messages = stage.takesMessagesAtOnce && result.messages.get(operator);
      if (!messages) continue;
      result.messages.delete(operator);
      await stage.takeAtOnce(messages, result);
    }
    for (const [operator, messages] of messagesIn(plan, result)) stages.get(operator)?.keepForLater(messages, result);
    await passOnSetAside(plan, result, () => `${setAsideBatches++}`, startedAt);
    newest = Math.max(newest, result.newest);
    counters = addCounts(counters, result.counters);
    if (result.setAside.length > 0) await consumer.onSetAside(result.setAside);
    for (const [output, elements] of result.outputs) await consumer.onElements(output, elements.map(toOutgoing));
  }

  try {
    for (const input of plan.inputs) for await (const result of outputsOf(input, audits)) await settle(result);
    // Where all has been observed by now, a misspelt column gives an error and no rows of NULLs before it.
    if (!passesAfter(plan.stages).some(({ audit }) => audit)) audits.check();
    for (const stage of stages.values()) await stage.finish(newest, settle);
    audits.check();
    return counters;
  } finally {
    for (const stage of stages.values()) stage.close();
  }
}
