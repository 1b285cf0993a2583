import { blueprintOf, MANY_INPUTS } from './blueprint.ts';

const MIDNIGHT = Date.UTC(2026, 0, 5);
const MB = 2 ** 20;

/** Each strain with its share of the seeds. They cost many times what the others do. */
export const LOADS = {
  'many shards': 0.012,
  'many partitions': 0.008,
  'large state': 0.03,
  'wide windows': 0.015,
  'slow callbacks': 0.02,
  'one id': 0.006,
  'large elements': 0.015,
};
const SERVICES = ['ingest', 'one shard', 'trigger', 'table', 'stream', 'sink', 'lookup'];

/** The deployed limits, and the same scaled down so that a small backlog takes many commits. */
export const REAL_LIMITS = { ms: 5000, bytes: 16 * MB, partials: 200_000, slots: 50_000 };
export const SMALL_LIMITS = { ms: 5000, bytes: 64_000, partials: 400, slots: 100 };
const TINY_LIMITS = { ms: 5000, bytes: 4000, partials: 20, slots: 4 };

export function loadOf(random, shares = LOADS) {
  let roll = random.fraction();
  return Object.keys(shares).find((load) => {
    roll -= shares[load];
    return roll < 0;
  });
}

/** A pipeline, and the services, traffic and faults that it meets. */
export function worldOf(random) {
  const load = loadOf(random);
  const blueprint = blueprintOf(random, load);
  return { blueprint, world: worldAround(random, blueprint, load) };
}

export function worldAround(random, blueprint, load) {
  const startAt = MIDNIGHT + random.between(0, 1_800_000);
  const faultyMs = random.pick([10_000, 20_000, 45_000, 45_000, 90_000, 90_000, 180_000]);
  const faultsEndAt = startAt + faultyMs;
  const outages = outagesOf(random, load, startAt, faultsEndAt);
  const isHeavy = load === 'large state' || load === 'wide windows';
  const limits = limitsOf(random, load);
  const history = historyOf(random, load, startAt);
  const isMostlyQuiet = blueprint.inputs.length === MANY_INPUTS;
  const span = { outages, startAt, faultsEndAt };
  const world = {
    load,
    limits,
    // DynamoDB's 1 MB, of data that compresses well.
    queryPageBytes: Math.min(MB, limits.bytes),
    startAt,
    faultsEndAt,
    history,
    outages,
    severity: random.pick([0, 0.3, 1, 2]),
    heldHash: random.fraction(),
    inputs: blueprint.inputs.map((input, index) =>
      streamOf(random, input, roleOfInput(random, index, isMostlyQuiet), load, span),
    ),
    sinks: blueprint.stages.map(() => sinkOf(random, load, blueprint)),
    keys:
      isHeavy || load === 'slow callbacks' || load === 'many partitions'
        ? random.pick([60, 300])
        : random.pick([1, 3, 8]),
    flawRate: random.pick([0, 0.05, 0.15]),
    stragglerRate: blueprint.isAboutRevisions ? 0.5 : random.pick([0, 0.1, 0.3]),
    batchSize: batchSizeOf(random, load, history),
    batchWindowMs: random.pick([1000, 5000, 10_000, 10_000]),
    readsParentsFirst: random.chance(0.85),
    childDelayMs: random.pick([0, 2000, 10_000]),
    hasEmptyLastPage: random.chance(0.7),
    emptyPageMs: random.pick([Infinity, 6 * 3_600_000, 3_600_000]),
    tableMs: random.pick([4, 10, 30]),
    lookupMs: { 'one id': 400, 'many partitions': 3000 }[load] ?? random.pick([5, 50, 200]),
    callbackMs: load === 'slow callbacks' ? 150 : 0,
    // Timers that ring late spare the run most of its idle rounds.
    pollMs: random.pick([500, 2000, 4000, 4000, 8000, 8000, 8000, 8000]),
    coldStartRate: random.pick([0, 0, 0.02, 0.02, 0.5, 1]),
    fansOut: blueprint.partitions > 1 && random.chance(0.25),
    /** Otherwise the last windows are left to a run hours later. */
    waitsOutSilence: !isHeavy && (random.chance(0.35) || load === 'many partitions'),
  };
  if (load === 'many shards' || load === 'many partitions') world.pollMs = 8000;
  return world;
}

function limitsOf(random, load) {
  if (!load) return random.pick([REAL_LIMITS, SMALL_LIMITS, TINY_LIMITS]);
  if (load === 'many partitions' || load === 'large elements') return REAL_LIMITS;
  if (load === 'slow callbacks') return random.pick([REAL_LIMITS, { ...REAL_LIMITS, slots: 20 }]);
  if (load === 'large state' || load === 'wide windows') return SMALL_LIMITS;
  return random.pick([REAL_LIMITS, SMALL_LIMITS]);
}

function outagesOf(random, load, startAt, endAt) {
  const outages = {};
  for (const service of SERVICES) {
    if (!random.chance(['ingest', 'lookup'].includes(service) ? 0.4 : 0.15)) continue;
    const from = random.between(startAt, (startAt + endAt) / 2);
    outages[service] = [from, random.chance(0.6) ? endAt : random.between(from, endAt)];
  }
  if (load && random.chance(0.5)) outages.trigger = [startAt, endAt];
  return outages;
}

/** Traffic from before the functions were deployed, which is their first backlog. */
function historyOf(random, load, startAt) {
  if (load === 'many shards' || !random.chance(load ? 0.7 : 0.12)) return undefined;
  const until = startAt - (!load && random.chance(0.5) ? 26 * 3_600_000 : 0);
  return { from: until - random.pick([60_000, load === 'slow callbacks' ? 900_000 : load ? 180_000 : 300_000]), until };
}

function batchSizeOf(random, load, history) {
  if (load === 'slow callbacks' || load === 'one id') return 1000;
  if (load) return random.pick([3, 10, 1000]);
  return random.pick(history ? [1, 2, 10, 1000] : [3, 100, 1000]);
}

function sinkOf(random, load, { stages }) {
  return {
    writeMs: random.chance(load === 'many shards' || load === 'many partitions' ? 0.7 : 0.15)
      ? random.pick([1500, 4000])
      : 20,
    // A slow sink that takes each partition's entries as they come could not keep up with many partitions.
    everyMs: random.chance(load === 'many partitions' ? 1 : 0.05) ? 20_000 : undefined,
    brokenBy: stages.length > 1 && random.chance(0.05) ? random.pick(['throwing', 'hanging']) : undefined,
  };
}

const SHARD_ROLES = ['live', 'live', 'skewed', 'silent', 'fading', 'sporadic', 'stuck', 'garbage', 'heartbeat', 'bad'];
/** What every shard of an input may be, beside a first input that is live. */
const INPUT_ROLES = ['silent', 'stale', 'fading', 'heartbeat', 'stuck', 'sporadic'];

function roleOfInput(random, index, isMostlyQuiet) {
  if (index === 0) return undefined;
  if (isMostlyQuiet && random.chance(0.6)) return random.pick(['silent', 'fading']);
  return random.chance(0.65) ? random.pick(INPUT_ROLES) : undefined;
}

function streamOf(random, input, roleOfAll, load, { outages, startAt, faultsEndAt }) {
  const shards = random.pick(
    { 'many shards': [30, 100, 100], 'large elements': [2] }[load] ?? [1, 1, 1, 2, 2, 2, 3, 4],
  );
  const roleOf = (shard) => {
    if (roleOfAll) return roleOfAll;
    if (shard === 0 || (load && load !== 'many shards')) return 'live';
    return load && random.chance(0.9) ? 'sporadic' : random.pick(SHARD_ROLES);
  };
  // Slow callbacks get less traffic than they can take, or no engine could keep up.
  const busyGapMs = {
    'large state': 2500,
    'wide windows': 4000,
    'slow callbacks': 4000 * shards,
    'one id': 600,
    'large elements': 2500,
    'many partitions': 1000 * shards,
  }[load];
  const devices = Array.from({ length: shards }, (_, shard) => {
    const role = roleOf(shard);
    const gapMs = role === 'sporadic' ? 4 * input.idleAfterMs : random.pick([4000, 9000, 16_000, 16_000]);
    return {
      role,
      hash: (shard + random.fraction()) / shards,
      /** The longest time between two of its records. */
      gapMs: busyGapMs ?? gapMs,
      skewMs: role === 'skewed' ? random.pick([12_000, 40_000]) : 0,
      fadesAt: random.between(startAt, faultsEndAt),
      startsWell: random.chance(0.5),
    };
  });
  const [from, until] = outages.ingest ?? [startAt, faultsEndAt];
  const reshards = random.pick(outages.ingest ? [0, 1, 1, 3] : [0, 0, 0, 1, 2]);
  return { shards, devices, reshardsAt: Array.from({ length: reshards }, () => random.between(from, until)) };
}
