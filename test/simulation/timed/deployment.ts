import { ingestFunction } from '../../../lib/lambda/ingest.ts';
import { triggerFunction } from '../../../lib/lambda/trigger.ts';
import { LambdaFunction } from './aws/lambda.ts';
import { pollShard } from './aws/poller.ts';

/** As in template/serverless.yml. */
const INGEST_TIMEOUT_MS = 60_000;
const TRIGGER_TIMEOUT_MS = 120_000;
const SCHEDULE_MS = 60_000;

/** Puts the real functions behind their event source mappings and schedule. Gives the trigger function. */
export function deploy(sim, { plan }) {
  const { loop, world, table, streams, sinks, faults } = sim;
  const byName = (things, bind) => Object.fromEntries([...things].map(([name, thing]) => [name, bind(thing)]));
  const bindingsOf = (instance) => ({
    store: table.storeFor(instance),
    inputs: byName(streams, (stream) => stream.bindingFor(instance)),
  });
  let attempts = 0;
  const monitor = {
    count(metric, amount) {
      if (metric === 'StreamGaps' && amount > 0) loop.fail(new Error('value: a gap was reported, and nothing is lost'));
    },
    gauge() {},
    warn() {},
    error() {},
  };
  const newAttemptId = () => String(attempts++).padStart(12, '0');
  const environmentOf = ({ clock }) => ({ clock, monitor, newAttemptId, limits: world.limits });

  const ingest = new LambdaFunction(sim, 'ingest', INGEST_TIMEOUT_MS, (instance) =>
    ingestFunction(plan, bindingsOf(instance), environmentOf(instance)),
  );
  const trigger = new LambdaFunction(sim, 'trigger', TRIGGER_TIMEOUT_MS, (instance) => {
    const outputs = byName(sinks, (sink) => sink.sinkFor(instance));
    const fanOut = world.fansOut ? fanOutOf(instance, trigger, faults) : undefined;
    return triggerFunction(plan, { ...bindingsOf(instance), outputs, fanOut }, environmentOf(instance), SCHEDULE_MS);
  });

  for (const stream of streams.values()) {
    stream.onShard = (shard) => void pollShard(sim, stream, shard, ingest).catch((error) => loop.fail(error));
    stream.shards.forEach(stream.onShard);
  }
  schedule(sim, trigger, loop.now + sim.random.between(0, SCHEDULE_MS / 2));
  return trigger;
}

function fanOutOf(instance, trigger, faults) {
  return {
    invocations: Infinity,
    async invoke(event) {
      faults.note('fan-out');
      const { result, error } = await trigger.invoke(event);
      await instance.clock.sleep(0);
      return result ?? { error: error.message };
    },
  };
}

function schedule(sim, trigger, at) {
  const { loop, faults, random } = sim;
  loop.at(at, () => {
    if (sim.isScheduleOff) return;
    if (!faults.isDown('trigger')) void trigger.invoke({});
    if (faults.strikes('scheduled twice', 0.15))
      loop.at(Math.min(at + random.between(0, 5000), faults.endAt - 10), () => void trigger.invoke({}));
    schedule(sim, trigger, at + SCHEDULE_MS);
  });
}
