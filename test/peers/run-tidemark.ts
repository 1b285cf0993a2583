import { asOfJoin, collect, intervalJoin, pipeline } from 'tidemark';
import { replay, testStream } from 'tidemark/testing';
import { toDefinition } from './program.ts';
import { eventsOf } from './scenario.ts';

const keyed = (events) => events.keyBy(({ key }) => key);
const nameOf = (side) => (side === null ? null : side.name);
const named = (pairs) => pairs.map(({ key, left, right }) => [key, nameOf(left), nameOf(right)]);

const STEPS = {
  process: ({ program }, input) => keyed(input('events')).process('program', toDefinition(program)),
  interval: ({ join }, input) => named(intervalJoin('join', keyed(input('left')), keyed(input('right')), join)),
  temporal({ join: { isShared, within } }, input) {
    const right = input('right');
    return named(asOfJoin('join', keyed(input('left')), isShared ? right : keyed(right), { within }));
  },
};

const inputsOf = ({ kind }) => (kind === 'process' ? ['events'] : ['left', 'right']);

/** Its one output has rows like the peer's: the step that gave the row, what the row holds, and its time. */
function build(scenario) {
  let step = 0;
  const isEvent = ({ marker }) => {
    step = marker ?? step;
    return marker === undefined;
  };
  return pipeline('scenario', (p) => {
    STEPS[scenario.kind](scenario, (name) => p.input(name, { time: ({ time }) => time }).filter(isEvent))
      .map((row, { time }) => [step, ...row, time])
      .output('rows');
  });
}

/** As in Beam's driver, a marker goes ahead of each step so that a row can say which step gave it. */
function toStream(scenario) {
  const marked = (stream, marker) => stream.addTo(inputsOf(scenario)[0], { marker, time: 0 });
  const played = scenario.steps.reduce((stream, { input, add, watermark }, step) => {
    const before = marked(stream, step);
    return add ? before.addTo(input, ...add) : before.advanceWatermarkTo(watermark, input);
  }, testStream());
  return marked(played, scenario.steps.length).advanceToEnd();
}

/** Plays the scenario's bundles and watermarks. Gives `{ rows, late, rejected }`. */
export async function replayed(scenario) {
  const { outputs, late, rejected } = await replay(build(scenario), toStream(scenario));
  return {
    rows: outputs.rows.map(({ value }) => value),
    late: late.map(({ payload }) => JSON.parse(payload).name),
    rejected: rejected.map(({ reason }) => reason),
  };
}

/** Gives the rows of a batch run over the scenario's events, other than those named in `leftOut`. */
export async function collected(scenario, leftOut = []) {
  const eventsFor = (input) => eventsOf(scenario, input).filter(({ name }) => !leftOut.includes(name));
  const events = Object.fromEntries(inputsOf(scenario).map((input) => [input, eventsFor(input)]));
  return (await collect(build(scenario), events)).rows;
}
