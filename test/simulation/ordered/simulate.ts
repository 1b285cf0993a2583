import { Random } from '../../../lib/runners/replay/faults/random.ts';
import { Snapshot } from '../../../lib/runners/streaming/state/snapshot.ts';
import { RecordingSink } from '../timed/aws/sink.ts';
import { finish, setAsideIn, setUp, start, summaryOf, tableOf } from '../timed/run.ts';
import { Choices } from './checks/choices.ts';
import { expectedOf } from './checks/expected.ts';
import { checkLeftovers } from './checks/leftovers.ts';
import { Progress } from './checks/progress.ts';
import { checkRecords, eventsOf } from './checks/records.ts';
import { checkRows } from './checks/rows.ts';
import { ASIDE } from './generate/blueprint.ts';
import { pipelineOf } from './generate/pipeline.ts';
import { probesOf } from './generate/probes.ts';
import { worldOf } from './generate/world.ts';

const CHECK_EVERY_MS = 5000;
/** The loops go over every event so far, which is too dear for each check. */
const LOOPS_EVERY_MS = 30_000;
/** Rows up to this long after the recovery must come while traffic still flows. */
const FLOWING_MS = 15_000;
/** Timers up to this long after the last record must fire in the silence. */
const SILENT_MS = 60_000;

/** Runs one seed and throws if any promise is broken. Gives what the engine met, and a digest of all deliveries. */
export async function simulate(seed) {
  const sim = setUp(seed, worldOf(new Random(`ordered ${seed}`)));
  if (sim.blueprint.showsSetAside) sim.sinks.set(ASIDE, new RecordingSink(sim, ASIDE, { writeMs: 20 }));
  Object.assign(sim, {
    progress: new Progress(sim),
    choices: new Choices(),
    badUntil: sim.world.faultsEndAt,
    newest: Infinity,
  });
  await sim.loop.run(play(sim));

  const table = tableOf(sim);
  const snapshot = await Snapshot.read(table);
  const setAside = await setAsideIn(sim);
  const expected = expectedIn(sim, setAside);
  checkRows(sim, expected, setAside, true);
  checkRecords(sim, setAside, snapshot.counters());
  sim.progress.checkFirings(expected);
  sim.budget.checkReadAmplification();
  await checkLeftovers(sim, table, snapshot, expected);
  for (const [{ kind }, { rows, failed }] of expected) {
    if (rows.length > 0) sim.faults.note(kind);
    if (failed.length > 0) sim.faults.note('callback threw');
  }
  return summaryOf(sim);
}

const expectedIn = (sim, setAside) => expectedOf(sim, (input) => eventsOf(sim, input, setAside));

/** Faults, then traffic without faults, then silence. Each lasts until what it made due is done, or overdue. */
async function play(sim) {
  const { loop, world, progress, logs } = sim;
  const trigger = await start(sim, pipelineOf(sim, probesOf(sim)));

  await watchWhile(sim, () => loop.now < progress.recoveredAt + FLOWING_MS);
  const flowedUntil = loop.now;
  await watchWhile(sim, () => logs.holdsFrom(flowedUntil));
  await awaitRows(sim, flowedUntil);

  sim.trafficEndedAt = loop.now;
  for (const sink of sim.sinks.values()) sink.mend();
  await watchWhile(sim, () => progress.oldestUnreadAt() < Infinity);
  if (world.waitsOutSilence) await awaitRows(sim, sim.trafficEndedAt + SILENT_MS);
  await finish(sim, trigger, () => isOwing(sim));
}

async function isOwing(sim) {
  const setAside = await setAsideIn(sim);
  const expected = expectedIn(sim, setAside);
  checkRows(sim, expected, setAside, false);
  return sim.progress.owed(expected, setAside, Infinity).length > 0;
}

async function watchWhile({ loop, progress, logs }, isWaiting) {
  do {
    await loop.sleep(CHECK_EVERY_MS);
    progress.check();
    logs.check();
  } while (isWaiting());
}

async function awaitRows(sim, until) {
  const { loop, progress } = sim;
  let [expected, setAside, madeAt] = [undefined, [], -Infinity];
  for (;;) {
    const isFresh = loop.now >= madeAt + LOOPS_EVERY_MS;
    if (isFresh) setAside = await setAsideIn(sim);
    if (isFresh) [expected, madeAt] = [expectedIn(sim, setAside), loop.now];
    const owed = progress.owed(expected, setAside, until);
    if (owed.length === 0) return;
    const overdue = isFresh && owed.find(({ lateByMs }) => lateByMs > 0);
    if (overdue) {
      // A wrong row in its place says more than its absence.
      checkRows(sim, expected, setAside, false);
      progress.fail(overdue.what, overdue.lateByMs);
    }
    await watchWhile(sim, () => false);
  }
}
