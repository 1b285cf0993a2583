// How long after its end a window may take to fire, once faults have stopped and the backlog is read.
import { SESSION_EPOCH_MS, TRIGGERS } from '../generate/blueprint.ts';

const PER_STAGE_MS = 120_000;

const inputsOf = (source) => (source.kind === 'input' ? [source] : source.sources.flatMap(inputsOf));

/** A dedupe is a stage too. */
const depthOf = (source) =>
  source.kind === 'input' ? Number(Boolean(source.dedupe)) : 1 + Math.max(...source.sources.map(depthOf));

export const longestSessionMs = ({ windows }) => (windows?.kind === 'sessions' ? SESSION_EPOCH_MS + windows.gapMs : 0);

/** How long past a window's end the triggers up to `source` may rightly keep an element back. */
function heldMsOf(source) {
  if (source.kind === 'input') return 0;
  const upstreamMs = Math.max(...source.sources.map((each) => heldMsOf(each) + longestSessionMs(each)));
  return upstreamMs + (source.kind === 'group' && !TRIGGERS[source.trigger].isPrompt ? source.latenessMs : 0);
}

/** How far an input's watermark may trail the clock: `busyMs`, plus `idleMs` in traffic or `silentMs` after it. */
function waitOf({ world, blueprint }, input) {
  const { devices, reshardsAt } = world.inputs[blueprint.inputs.indexOf(input)];
  let lagMs = 0;
  let idleMs = reshardsAt.length > 0 ? input.idleAfterMs : 0;
  for (const { role, skewMs, gapMs } of devices) {
    // A device's events are up to maxDelay old, and the newest may have come a whole gap ago.
    lagMs = Math.max(lagMs, skewMs + input.maxDelayMs + (['live', 'skewed'].includes(role) ? gapMs : 0));
    if (role !== 'live') idleMs = Math.max(idleMs, role === 'stale' ? input.backfillIdleAfterMs : input.idleAfterMs);
  }
  const busyMs = input.maxDelayMs + lagMs + world.batchWindowMs;
  return { busyMs, idleMs, silentMs: Math.max(idleMs, input.idleAfterMs) };
}

export function firingBoundOf(sim, stage, heldMs = heldMsOf(stage)) {
  return {
    heldMs,
    waits: inputsOf(stage).map((input) => waitOf(sim, input)),
    stagesMs: depthOf(stage) * PER_STAGE_MS,
  };
}
