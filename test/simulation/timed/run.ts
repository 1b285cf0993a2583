// How every seed in the timed world begins and ends, whatever its pipeline.
import { createHash } from 'node:crypto';
import { Random } from '../../../lib/runners/replay/faults/random.ts';
import { readSetAside } from '../../../lib/runners/streaming/state/set-aside-log.ts';
import { Snapshot } from '../../../lib/runners/streaming/state/snapshot.ts';
import { Table } from '../../../lib/runners/streaming/state/table.ts';
import { DynamoDb } from './aws/dynamodb.ts';
import { EventLoop } from './aws/event-loop.ts';
import { Faults, Quota } from './aws/faults.ts';
import { KinesisStream } from './aws/kinesis.ts';
import { RecordingSink } from './aws/sink.ts';
import { Budget } from './checks/budget.ts';
import { Lateness } from './checks/lateness.ts';
import { Logs } from './checks/logs.ts';
import { Turns } from './checks/turns.ts';
import { deploy } from './deployment.ts';
import { Traffic } from './generate/traffic.ts';

const HOUR = 3_600_000;
const MAX_LAST_RUNS = 10;
/** At the least. A run spends only so long on sweeping. */
const PARTITIONS_SWEPT_IN_A_RUN = 4;
const DESCRIBES_PER_SECOND = 20;

/** The parts find each other through the one object that this gives. The caller adds `progress`. */
export function setUp(seed, { blueprint, world }) {
  const loop = new EventLoop(world.history?.from ?? world.startAt);
  const random = new Random(`run ${seed}`);
  const sim = { blueprint, world, loop, random, trafficEndedAt: Infinity, isScheduleOff: false };
  sim.faults = new Faults(loop, random, world);
  sim.describeQuota = new Quota(DESCRIBES_PER_SECOND);
  sim.table = new DynamoDb(sim);
  sim.streams = new Map(
    blueprint.inputs.map(({ name }, i) => [name, new KinesisStream(sim, name, world.inputs[i].shards)]),
  );
  sim.sinks = new Map(blueprint.stages.map(({ name }, i) => [name, new RecordingSink(sim, name, world.sinks[i])]));
  sim.lateness = new Lateness(blueprint);
  sim.budget = new Budget(sim);
  sim.logs = new Logs(sim);
  sim.turns = new Turns(sim);
  if (world.load) sim.faults.note(world.load);
  return sim;
}

/** Starts the traffic and, after any history, deploys the pipeline. Gives the trigger function. */
export async function start(sim, pipeline) {
  const { loop, world } = sim;
  for (const [i, input] of sim.blueprint.inputs.entries()) {
    const stream = sim.streams.get(input.name);
    new Traffic(sim, input, stream, world.inputs[i]).start();
    for (const time of world.inputs[i].reshardsAt) loop.at(time, () => stream.reshard());
  }
  await loop.sleep(world.startAt - loop.now);
  return deploy(sim, pipeline);
}

/** Hours later, runs the trigger function until nothing more is due, and then for its sweep. */
export async function finish(sim, trigger, isOwing) {
  const { loop, progress, blueprint } = sim;
  sim.isScheduleOff = true;
  progress.stop();
  await loop.sleep(2 * HOUR);
  for (let runs = 1; ; runs++) {
    const { result } = await trigger.invoke({});
    if (result?.nextDueAt === null && !(await isOwing())) break;
    if (runs === MAX_LAST_RUNS) throw new Error('progress: hours after the last record, windows are still open');
    await loop.sleep(60_000);
  }
  await loop.sleep(HOUR);
  for (let swept = 0; swept < blueprint.partitions; swept += PARTITIONS_SWEPT_IN_A_RUN) {
    await trigger.invoke({});
    await loop.sleep(60_000);
  }
}

/** The table as it is now, read with no delay or fault. */
export const tableOf = (sim) => new Table(sim.table.direct(), 'simulated', {});

export async function setAsideIn(sim) {
  const table = tableOf(sim);
  const setAside = [];
  for await (const kept of readSetAside(table, await Snapshot.read(table), sim.loop.now))
    setAside.push(...kept.map(({ record }) => record));
  return setAside;
}

/** What the engine met, and a digest of all deliveries. */
export function summaryOf(sim) {
  const deliveries = [...sim.sinks.values()].flatMap(({ elements }) => elements.map((e) => e.id + e.deliveredAt));
  const digest = createHash('sha256').update(deliveries.join()).digest('hex');
  return { struck: sim.faults.met, peaks: sim.budget.peaks, digest };
}
