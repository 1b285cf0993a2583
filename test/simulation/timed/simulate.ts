import { Random } from '../../../lib/runners/replay/faults/random.ts';
import { expectThat } from './checks/panes.ts';
import { Progress } from './checks/progress.ts';
import { checkValues } from './checks/values.ts';
import { pipelineOf } from './generate/pipeline.ts';
import { worldOf } from './generate/world.ts';
import { finish, setAsideIn, setUp, start, summaryOf } from './run.ts';

const CHECK_EVERY_MS = 5000;
/** Windows that end up to this long after the recovery must fire while traffic still flows. */
const FLOWING_MS = 25_000;

/** Runs one seed and throws if any promise is broken. Gives what the engine met, and a digest of all deliveries. */
export async function simulate(seed) {
  const sim = setUp(seed, worldOf(new Random(`world ${seed}`)));
  sim.progress = new Progress(sim);
  await sim.loop.run(play(sim));

  checkValues(sim, await setAsideIn(sim));
  sim.budget.checkReadAmplification();
  const garbage = sim.table.everything().find(({ pk }) => !/\/(heads|set-aside|witness)$/.test(pk));
  expectThat(!garbage, () => `${garbage.pk} ${garbage.sk} was left in the table`);
  return summaryOf(sim);
}

/** Faults, then traffic without faults, then silence. Each lasts until what it made due is done, or overdue. */
async function play(sim) {
  const { loop, world, progress, logs } = sim;
  async function watchWhile(isWaiting) {
    do {
      await loop.sleep(CHECK_EVERY_MS);
      progress.check();
      logs.check();
    } while (isWaiting());
  }

  const trigger = await start(sim, pipelineOf(sim));

  await watchWhile(() => loop.now < Math.max(progress.recoveredAt, badPanesEndAt(sim)) + FLOWING_MS);
  const flowedUntil = loop.now;
  await watchWhile(() => progress.owesFrom(flowedUntil) || logs.holdsFrom(flowedUntil));

  sim.trafficEndedAt = loop.now;
  for (const sink of sim.sinks.values()) sink.mend();
  const silentUntil = world.waitsOutSilence ? loop.now + 60_000 : -Infinity;
  await watchWhile(() => progress.oldestUnreadAt() < Infinity || progress.owesFrom(silentUntil));

  await finish(sim, trigger, () => progress.owesFrom(Infinity));
}

/** A bad pane is told from an outage only by a good one after it, so traffic must reach a later window. */
function badPanesEndAt({ blueprint, lastBadPaneAt = -Infinity }) {
  const lengths = blueprint.stages.filter((stage) => stage.hasBadPanes).map(({ windows }) => windows.sizeMs ?? 0);
  return lastBadPaneAt + Math.min(Math.max(...lengths), 60_000);
}
