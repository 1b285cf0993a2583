import { Random } from '../../lib/runners/replay/faults/random.ts';

const KEYS = ['a', 'b', 'c'];
const TAGS = ['x', 'y', 'z'];
const EVENT_KINDS = 3;
const START = 100;
/** Seeds in a row that have the same join, and so share one of Flink's queries. */
export const SEEDS_PER_JOIN = 4;

const listOf = (length, make) => Array.from({ length }, make);

/** The same kind and seed give the same scenario. Times are a few milliseconds apart, so that ties are common. */
export function scenarioOf(kind, seed) {
  const random = new Random(`${kind} ${seed}`);
  if (kind === 'process') return { kind, seed, program: program(random), steps: steps(random, ['events']) };
  const block = Math.floor(seed / SEEDS_PER_JOIN);
  const join = JOINS[kind](new Random(`${kind} join ${block}`), block);
  return { kind, seed, join, steps: steps(random, ['left', 'right']) };
}

const JOINS = {
  interval(random, block) {
    const from = random.between(-8, 5);
    return {
      type: ['inner', 'left', 'right', 'full'][block % 4],
      from,
      to: from + random.pick([0, 1, 2, 3, 5, 8, 13]),
    };
  },
  temporal: (random) => ({ isShared: random.chance(0.3), ...(random.chance(0.5) && { within: random.between(0, 8) }) }),
};

function program(random) {
  const earliest = random.pick([1, 0, -4]);
  const action = (depth) => {
    const verb = random.pick(['mix', 'mix', 'emit', 'set', 'set', 'set', 'set', 'unset', 'clear', 'ifOdd', 'ifOdd']);
    if (verb === 'set') return [verb, random.pick(TAGS), random.between(earliest, 8)];
    if (verb === 'unset') return [verb, random.pick(TAGS)];
    if (verb !== 'ifOdd') return [verb];
    return depth > 0 ? ['mix'] : [verb, actions(0, 2, 1), actions(0, 2, 1)];
  };
  const actions = (least, most, depth) => listOf(random.between(least, most), () => action(depth));
  // Most callbacks start by showing the state, or a wrong order could go unseen.
  const callback = () => [...(random.chance(0.85) ? [['mix'], ['emit']] : []), ...actions(1, 3, 0)];
  return { onEvent: listOf(EVENT_KINDS, callback), onTimer: Object.fromEntries(TAGS.map((tag) => [tag, callback()])) };
}

/** Each input has its own watermark. Events lie up to 12 ms ahead of it and, in half the scenarios, up to 4 behind. */
function steps(random, inputs) {
  const keys = KEYS.slice(0, random.between(1, KEYS.length));
  const earliest = random.pick([0, -4]);
  const watermarks = Object.fromEntries(inputs.map((input) => [input, START]));
  let count = 0;
  const event = (input) => ({
    name: `${input[0]}${count++}`,
    key: random.pick(keys),
    time: watermarks[input] + random.between(earliest, 12),
    ...(input === 'events' && { kind: random.between(0, EVENT_KINDS - 1) }),
  });
  return listOf(random.between(6, 12) * inputs.length, (_, step) => {
    const input = random.pick(inputs);
    if (step === 0 || random.chance(0.6)) return { input, add: listOf(random.between(1, 4), () => event(input)) };
    watermarks[input] += random.pick([1, 1, 2, 3, 5, 8, 20]);
    return { input, watermark: watermarks[input] };
  });
}
