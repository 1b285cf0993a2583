// The same generated pipelines over bounded input: in a batch run, and in a replay under the interleaved faults.
import { createHash } from 'node:crypto';
import { collect } from 'tidemark';
import { replay } from 'tidemark/testing';
import { Random } from '../../../lib/runners/replay/faults/random.ts';
import { Choices } from './checks/choices.ts';
import { expectedOf, textOf } from './checks/expected.ts';
import { checkRows } from './checks/rows.ts';
import { blueprintOf } from './generate/blueprint.ts';
import { pipelineOf } from './generate/pipeline.ts';
import { UNTIMED_PROBES } from './generate/probes.ts';

const START = Date.UTC(2024, 4, 1);

/** The batch run goes first, so the replay must make its choices too: both have to give the same rows. */
export async function simulate(seed) {
  const random = new Random(`ordered replay ${seed}`);
  const blueprint = { ...blueprintOf(random), showsSetAside: false };
  const events = new Map(blueprint.inputs.map((input) => [input, eventsOf(random, input)]));
  const newest = Math.max(...[...events.values()].flat().map(({ time }) => time));
  const sim = { blueprint, choices: new Choices(), badUntil: Infinity, newest };
  const pipeline = pipelineOf(sim, UNTIMED_PROBES);
  const withCopies = ({ dedupe }, all) => all.flatMap((e) => (dedupe && random.chance(0.2) ? [e, e] : [e]));
  const sent = Object.fromEntries([...events].map(([input, all]) => [input.name, withCopies(input, all)]));

  const rejected = [];
  const batch = await collect(pipeline, sent, { onRejected: (record) => rejected.push(record) });
  const expected = expectedOf(sim, (input) =>
    events.get(input).map(({ time, ...value }) => ({ time, value, lateUntil: -Infinity })),
  );
  const check = (outputs, setAside) => {
    const sinks = new Map(
      Object.entries(outputs).map(([name, values]) => [name, { elements: values.map((value) => ({ value })) }]),
    );
    checkRows({ sinks }, expected, setAside, true);
  };
  check(batch, rejected);

  const options = { shards: random.between(1, 3), batchSize: random.pick([2, 5, 100]), faults: seed };
  const played = await replay(pipeline, sent, options);
  const outputs = Object.entries(played.outputs).map(([name, elements]) => [name, elements.map(({ value }) => value)]);
  check(Object.fromEntries(outputs), [...played.rejected, ...played.late]);
  const texts = outputs.flatMap(([, values]) => values.map(textOf));
  return { struck: [], digest: createHash('sha256').update(texts.join()).digest('hex') };
}

/** Times that often tie, and are out of order by less than `maxDelay`. */
function eventsOf(random, { name, maxDelayMs }) {
  let arrival = START;
  return Array.from({ length: random.between(1, 30) }, (_, index) => {
    arrival += random.pick([0, 1000, 1000, 5000]);
    const time = arrival - random.pick([0, 0, 1, 1000 * random.between(0, maxDelayMs / 1000 - 1)]);
    return { time, token: `<${name}.${index}>`, key: `k${random.between(1, 3)}`, size: random.between(1, 2) };
  });
}
