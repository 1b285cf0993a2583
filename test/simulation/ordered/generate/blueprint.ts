// A pipeline of ordered steps and groupings, as plain data. The real one is built from it, and so are the plain loops.
import { inputOf } from '../../timed/generate/blueprint.ts';

/** An ordered step judges lateness as a window of one millisecond would. */
const INSTANTS = { kind: 'fixed', sizeMs: 1 };
const KINDS = [
  'process',
  'process',
  'process',
  'intervalJoin',
  'intervalJoin',
  'asOfJoin',
  'asOfJoin',
  'withSide',
  'group',
  'group',
];
const FIRST_KINDS = {
  'hot key': 'intervalJoin',
  'long interval': 'intervalJoin',
  'many partners': 'intervalJoin',
  'large state': 'process',
  'many timers': 'process',
};
const RANGES = [
  [0, 0],
  [0, 5000],
  [-3000, 3000],
  [-8000, -1],
  [1, 9999],
  [4000, 20_000],
  [-15_000, 0],
];
const RANGES_OF_LOADS = {
  'hot key': [-15_000, 15_000],
  'long interval': [-600_000, 1_800_000],
  'many partners': [-120_000, 0],
};

/** The name of the output that `p.setAside()` goes to. */
export const ASIDE = 'aside';

export function blueprintOf(random, load) {
  const inputCounts = load === 'many partners' ? [2] : load ? [1, 2] : [1, 1, 2, 2, 2, 3];
  const inputs = Array.from({ length: random.pick(inputCounts) }, (_, i) => {
    const input = inputOf(random, `in${i}`);
    // The first input has a device that never stops.
    return { ...input, dedupe: input.dedupe && 'by id', isSteady: i === 0 };
  });
  const stages = [];
  const isUnused = (source) => !stages.some(({ sources }) => sources.includes(source));
  const pickSource = (isFit = () => true) => {
    const fit = [...inputs, ...stages].filter((source) => !hasCopies(source) && isFit(source));
    const unused = fit.filter(isUnused);
    return random.pick(unused.length > 0 && random.chance(0.8) ? unused : fit);
  };
  const count = random.pick(FIRST_KINDS[load] ? [1] : load ? [1, 2] : [1, 1, 2, 2, 2, 3, 3, 4]);
  // Filled windows multiply the panes, until no engine could keep up with slow callbacks.
  const kinds = load === 'slow callbacks' ? KINDS.filter((kind) => kind !== 'group') : KINDS;
  while (stages.length < count)
    stages.push(stageOf(random, `step${stages.length}`, FIRST_KINDS[load] ?? random.pick(kinds), pickSource, load));

  const used = inputs.filter((input) => !isUnused(input));
  used[0].isSteady = true;
  for (const stage of stages) {
    stage.isSteady = isSteady(stage);
    // A bad row is told from an outage only by a good one after it.
    stage.hasBadRows = stage.looksUp && stage.isSteady && random.chance(0.7);
  }
  for (const input of used.filter((each) => feedsOnlyRights(stages, each) && random.chance(0.7)))
    Object.assign(input, { hasDefaultIdling: true, idleAfterMs: 5000, backfillIdleAfterMs: 60_000 });
  return { partitions: random.pick([1, 1, 2, 2, 3, 5]), inputs: used, stages, showsSetAside: random.chance(0.4) };
}

/** Its rows come once for each sliding window, so no ordered step may take them. */
const hasCopies = ({ kind, windows }) => kind === 'withSide' && windows.kind === 'sliding';
const isGlobal = ({ kind }) => kind !== 'group' && kind !== 'withSide';
const isKeyless = ({ kind }) => kind === 'group' || kind === 'input';
const neverHadKey = ({ kind, keyings }) => kind === 'input' || (kind === 'group' && keyings[0] === 'none');

function isSteady({ kind, type, sources: [left, right] }) {
  if (kind !== 'intervalJoin') return left.isSteady;
  return (left.isSteady && ['left', 'full'].includes(type)) || (right.isSteady && ['right', 'full'].includes(type));
}

function feedsOnlyRights(stages, input) {
  const readers = stages.filter(({ sources }) => sources.includes(input));
  return readers.every(({ kind, sources }) => kind === 'asOfJoin' && sources[0] !== input);
}

function stageOf(random, name, kind, pickSource, load) {
  const first = pickSource();
  const other = (isFit = () => true) => {
    const source = pickSource(isFit);
    return source === first ? pickSource(isFit) : source;
  };
  const stage = { name, kind, windows: INSTANTS, latenessMs: 0, looksUp: random.chance(0.3) };
  const keyedBy = load ? 'key' : random.pick(['key', 'key', 'key', 'parity', 'one']);
  Object.assign(stage, SETTINGS[kind](random, first, other, load));
  // Both sides are keyed alike, or nothing would match. An ordered step's rows may go on under the key that they have.
  const keyingOf = (source) => (keyedBy === 'key' && !isKeyless(source) && random.chance(0.6) ? 'kept' : keyedBy);
  stage.keyings = stage.sources.map(keyingOf);
  if (stage.isShared) stage.keyings = [isKeyless(first) && random.chance(0.2) ? 'none' : stage.keyings[0], 'none'];
  if (kind === 'group' && stage.sources.every(neverHadKey) && random.chance(0.3)) stage.keyings.fill('none');
  return stage;
}

const SETTINGS = {
  process: (random, first, other, load) => ({
    sources: [...new Set([first, isGlobal(first) && random.chance(0.25) ? other(isGlobal) : first])],
    ttlMs: random.pick([undefined, undefined, 3000, 10_000, 45_000]),
    paddingBytes: load === 'large state' ? random.pick([2500, 12_000]) : 0,
    burst: load === 'many timers' ? random.pick(['spread', 'together']) : undefined,
    asksForRetries: random.chance(0.15),
  }),
  intervalJoin(random, first, other, load) {
    const [from, to] = RANGES_OF_LOADS[load] ?? random.pick(RANGES);
    return { sources: [first, other()], from, to, type: random.pick(['inner', 'left', 'right', 'full']) };
  },
  asOfJoin(random, first, other) {
    const isShared = random.chance(0.4);
    const within = random.pick([undefined, undefined, 4000, 30_000]);
    return { sources: [first, other(isShared ? neverHadKey : undefined)], isShared, within };
  },
  withSide: (random, first, other) => ({ sources: [first, other()], windows: windowsOf(random) }),
  group: (random, first, other) => ({
    sources: [...new Set([first, random.chance(0.2) ? other() : first])],
    windows: windowsOf(random),
    fillEmpty: random.pick([undefined, undefined, 1, 10_000, 35_000]),
  }),
};

function windowsOf(random) {
  if (random.chance(0.25)) return { kind: 'sliding', sizeMs: random.pick([20_000, 25_000]), everyMs: 10_000 };
  return { kind: 'fixed', sizeMs: random.pick([5000, 10_000, 10_000, 30_000]) };
}
