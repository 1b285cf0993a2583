import { loadOf, REAL_LIMITS, SMALL_LIMITS, worldAround } from '../../timed/generate/world.ts';
import { blueprintOf } from './blueprint.ts';
import { canKeepUp } from './demand.ts';

/** Each strain with its share of the seeds. They cost many times what the others do. */
export const LOADS = {
  'hot key': 0.006,
  'long interval': 0.008,
  'many partners': 0.005,
  'large state': 0.01,
  'many timers': 0.006,
  backlog: 0.01,
  'slow callbacks': 0.015,
};

/** `gapMs` is for an input as a whole. `historyMs` is how long traffic has flowed before the functions are deployed. */
const STRAINS = {
  'hot key': { keys: 1, gapMs: 2500, historyMs: 60_000 },
  'long interval': { keys: 300, gapMs: 2000, historyMs: 300_000 },
  'large state': { keys: 60, gapMs: 2500, historyMs: 120_000 },
  'many timers': { keys: 2, gapMs: 6000, historyMs: 60_000 },
  backlog: { keys: 20, gapMs: 2500, historyMs: 900_000 },
  // Less traffic than the callbacks can take, or no engine could keep up.
  'slow callbacks': { keys: 60, gapMs: 8000, historyMs: 1_200_000, callbackMs: 150 },
  'many partners': { keys: 1, gapMs: 1500, leftGapMs: 120_000, historyMs: 150_000, callbackMs: 150 },
};

/** A pipeline of ordered steps, in the timed simulator's world. */
export function worldOf(random) {
  const load = loadOf(random, LOADS);
  const blueprint = blueprintOf(random, load);
  const world = worldAround(random, blueprint);
  world.grainMs = random.pick([1, 1000, 1000, 5000]);
  world.waitsOutSilence = random.chance(0.4);
  // An ordered step commits in nearly every round, so rounds are what a seed costs.
  world.pollMs = random.chance(0.04) ? 1000 : random.pick([4000, 8000, 8000, 8000, 8000, 8000]);
  for (const [index, input] of blueprint.inputs.entries()) {
    // A rate that seldom changes.
    if (!input.hasDefaultIdling) continue;
    for (const device of world.inputs[index].devices)
      if (device.role === 'sporadic') device.gapMs = random.pick([20_000, 120_000]);
  }
  if (load) strain(random, blueprint, world, load);
  else world.limits = [world.limits, SMALL_LIMITS].find((limits) => canKeepUp(blueprint, world, limits)) ?? REAL_LIMITS;
  world.queryPageBytes = Math.min(2 ** 20, world.limits.bytes);
  return { blueprint, world };
}

function strain(random, { inputs, stages }, world, load) {
  const { keys, gapMs, leftGapMs = gapMs, historyMs, callbackMs = 0 } = STRAINS[load];
  const limits = random.pick([REAL_LIMITS, callbackMs ? { ...REAL_LIMITS, slots: 20 } : SMALL_LIMITS]);
  Object.assign(world, { load, keys, callbackMs, limits });
  world.history = { from: world.startAt - historyMs, until: world.startAt };
  world.batchSize = random.pick([10, 1000]);
  if (random.chance(0.5)) world.outages.trigger = [world.startAt, world.faultsEndAt];
  for (const [index, { devices }] of world.inputs.entries()) {
    const ofInputMs = inputs[index] === stages[0].sources[0] ? leftGapMs : gapMs;
    for (const device of devices) Object.assign(device, { role: 'live', skewMs: 0, gapMs: ofInputMs * devices.length });
  }
}
