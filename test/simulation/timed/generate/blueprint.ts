// A pipeline as plain data. The real pipeline is built from it, and the checks read nothing else.

/** Keys change this often where there are sessions, so that every session ends while traffic flows. */
export const SESSION_EPOCH_MS = 30_000;

export const MANY_INPUTS = 5;

/** By name: whether the trigger fires before a window's end, and whether at its end and for each late batch. */
export const TRIGGERS = {
  default: { isEarly: false, isPrompt: true },
  lateEach: { isEarly: false, isPrompt: true },
  lateInPairs: { isEarly: false, isPrompt: false },
  earlyByClock: { isEarly: true, isPrompt: true },
  earlyByCount: { isEarly: true, isPrompt: true },
  everyThree: { isEarly: true, isPrompt: false, ignoresWatermark: true },
  everyFewSeconds: { isEarly: true, isPrompt: true, ignoresWatermark: true },
};

export const revises = ({ mode, trigger, latenessMs }) =>
  mode === 'accumulating' && (TRIGGERS[trigger].isEarly || latenessMs > 0);

/** `load` says what kind of strain the seed is about, if any. */
export function blueprintOf(random, load) {
  if (!load && random.chance(0.1)) return revisionsOf(random);
  const inputCount = load ? 1 : random.pick([1, 1, 1, 1, 1, 1, 2, 2, 2, 3, MANY_INPUTS]);
  const inputs = Array.from({ length: inputCount }, (_, i) => inputOf(random, `in${i}`));
  if (load === 'one id') Object.assign(inputs[0], { dedupe: 'by device', looksUp: true });
  if (load === 'slow callbacks' && random.chance(0.5)) inputs[0].dedupe = 'by id';
  if (load === 'many partitions') inputs[0].looksUp = false;
  if (load === 'large elements') inputs[0].dedupe = undefined;
  const stages = [];
  const add = (sources) => stages.push(stageOf(random, `step${stages.length}`, sources, load));

  const isPlain = random.chance(load ? ({ 'many shards': 0.5, 'large elements': 1 }[load] ?? 0) : 0.04);
  const unused = () => inputs.filter((input) => !stages.some(({ sources }) => sources.includes(input)));
  // In pairs, so that an input has different peers in different groupings.
  for (const input of inputCount === MANY_INPUTS && !isPlain ? inputs : [])
    add([input, random.pick(inputs.filter((other) => other !== input))]);
  while (!isPlain && unused().length > 0) add([...new Set([unused()[0], ...inputs.filter(() => random.chance(0.45))])]);
  for (let more = isPlain ? 0 : random.pick(load ? [0, 0, 0, 1] : [0, 0, 1, 1, 2]); more > 0; more--)
    add([...new Set([stages.at(-1), ...[...stages, ...inputs].filter(() => random.chance(0.25))])]);

  // A copy could reach an output with no window once its short-lived id is forgotten.
  for (const input of inputs) if (isPlain && input.dedupe) input.dedupe = 'by id';
  const copied = inputs.filter((input) => isPlain || (input.dedupe !== 'by device' && random.chance(0.12)));
  const paddingBytes = load === 'large elements' ? 200_000 : 0;
  const copies = copied.map((input) => ({
    name: `${input.name}-copy`,
    kind: 'copy',
    sources: [input],
    latenessMs: 0,
    paddingBytes,
  }));
  const partitions = random.pick({ 'many partitions': [40], 'large elements': [1] }[load] ?? [1, 1, 2, 3]);
  return { partitions, inputs, stages: [...stages, ...copies] };
}

/** Two groupings that take late events feed one that closes sooner. Chance alone seldom builds that. */
function revisionsOf(random) {
  const inputs = [inputOf(random, 'in0'), inputOf(random, 'in1')];
  const stages = inputs.map((input, i) => ({
    ...stageOf(random, `step${i}`, [input]),
    latenessMs: 30_000,
    mode: 'accumulating',
  }));
  stages.push({ ...stageOf(random, 'step2', [...stages]), latenessMs: random.pick([0, 0, 8000]) });
  return { partitions: random.pick([1, 2]), inputs, stages, isAboutRevisions: true };
}

export function inputOf(random, name) {
  return {
    name,
    kind: 'input',
    maxDelayMs: random.pick([1000, 5000, 5000, 15_000]),
    idleAfterMs: random.pick([20_000, 30_000, 60_000]),
    backfillIdleAfterMs: 75_000,
    maxBehindMs: random.chance(0.2) ? random.pick([50_000, 3_600_000]) : undefined,
    dedupe: random.chance(0.25) ? random.pick(['by id', 'by id', 'by device']) : undefined,
    looksUp: random.chance(0.3),
  };
}

function stageOf(random, name, sources, load) {
  const upstream = sources.filter(({ kind }) => kind === 'group');
  const isRevised = upstream.some(revises);
  const stage = {
    name,
    kind: 'group',
    sources,
    windows: windowsOf(random, upstream.length === 0 ? load : undefined, !isRevised),
    trigger: random.chance(load ? 0.75 : 0.5) ? 'default' : random.pick(Object.keys(TRIGGERS)),
    latenessMs: random.pick([0, 0, 8000, 30_000]),
    mode: !isRevised && random.chance(0.2) ? 'discarding' : 'accumulating',
    keyedBy: random.pick(['nothing', 'key', 'key', 'parity']),
    dropsSomePanes: random.chance(0.2),
    paddingBytes: 0,
  };
  if (load && upstream.length === 0) {
    stage.keyedBy = 'key';
    if (load === 'large state') stage.paddingBytes = random.pick([2000, 6000]);
    if (load === 'many shards') stage.paddingBytes = random.pick([0, 6000, 20_000]);
  }
  const [only] = sources;
  if (sources.length === 1 && only.kind === 'group' && only.windows.kind !== 'sessions' && random.chance(0.25)) {
    const { windows, trigger, latenessMs, mode } = only;
    Object.assign(stage, { keepsWindows: true, windows, trigger, latenessMs, mode });
  }
  // The checks rebuild a pane that was set aside from its contents, which orders it only where contents just grow.
  const onlyGrows = upstream.length === 0 && stage.windows.kind !== 'sessions';
  stage.looksUp = random.chance(load === 'many partitions' ? 0.6 : 0.2);
  // Searches with slow lookups in many partitions would take more time than the traffic leaves.
  stage.hasBadPanes = stage.looksUp && onlyGrows && load !== 'many partitions';
  stage.refusesSomeMerges = onlyGrows && stage.windows.kind === 'fixed' && random.chance(0.12);
  return stage;
}

function windowsOf(random, load, mayMerge) {
  if (load === 'wide windows') return { kind: 'sliding', sizeMs: 60_000, everyMs: 2000 };
  if (load === 'many partitions') return { kind: 'fixed', sizeMs: 60_000 };
  if (load === 'large state') return { kind: 'fixed', sizeMs: random.pick([120_000, 1_800_000]) };
  const kind = random.pick(['fixed', 'fixed', 'fixed', 'sliding', mayMerge ? 'sessions' : 'fixed']);
  if (kind === 'sessions') return { kind, gapMs: random.pick([3000, 8000]) };
  if (kind === 'sliding') return { kind, sizeMs: random.pick([20_000, 25_000]), everyMs: 10_000 };
  return { kind, sizeMs: random.pick([10_000, 10_000, 20_000, 30_000, 60_000]) };
}

/** The key under which `stage` groups an element that has key `key`, size `size` and time `time`. */
export function keyIn(stage, { key, size }, time) {
  const base = { nothing: 'all', key, parity: `p${size % 2}` }[stage.keyedBy];
  return stage.windows.kind === 'sessions' ? `${base}@${Math.floor(time / SESSION_EPOCH_MS) % 1000}` : base;
}

/** Whether a pane of `size` elements goes on from `stage` to the groupings after it. */
export const passesOn = (stage, size) => size > 0 && !(stage.dropsSomePanes && size % 3 === 0);

/** Names a pane among the elements of a later grouping. */
export const tokenOfPane = (stage, key, window, index) => `${stage.name}/${key}/${window.start}/${window.end}/${index}`;

/** An event's token ends with a mark if it makes a later callback throw. */
export const SPOILS_PANE = '!';
export const SPOILS_MERGE = '?';
