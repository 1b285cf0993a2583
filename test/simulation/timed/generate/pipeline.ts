import * as t from 'tidemark';
import { keyIn, passesOn, SPOILS_MERGE, SPOILS_PANE, tokenOfPane } from './blueprint.ts';

const TRIGGERS = {
  default: undefined,
  lateEach: t.afterWatermark({ late: t.afterCount(1) }),
  lateInPairs: t.afterWatermark({ late: t.afterCount(2) }),
  earlyByClock: t.afterWatermark({ early: t.afterProcessingTime('6s'), late: t.afterProcessingTime('2s') }),
  earlyByCount: t.afterWatermark({ early: t.afterCount(3), late: t.afterCount(1) }),
  everyThree: t.repeatedly(t.afterCount(3)),
  everyFewSeconds: t.repeatedly(t.afterProcessingTime('6s')),
};

const DEDUPES = {
  'by id': { by: (event) => event.id, within: '4m' },
  'by device': { by: (event) => event.device, within: 1 },
};

/**
 * Builds the real pipeline. Every element carries a token and every grouping lists the tokens it was given, so that a
 * pane says exactly what it counted. Every grouping has an output of its own name.
 */
export function pipelineOf(sim) {
  const { inputs, stages, partitions } = sim.blueprint;
  const build = (p) => {
    const collections = new Map(inputs.map((input) => [input, addInput(sim, p, input)]));
    for (const stage of stages) {
      const sources = stage.sources.map((source) => collections.get(source));
      if (stage.kind === 'group') collections.set(stage, addGrouping(sim, stage, sources));
      else addCopy(sim, stage, sources[0]);
    }
  };
  return t.pipeline('simulated', build, { partitions });
}

/** The attempt that commits is the one whose stamp is delivered. */
export const stamped = ({ loop }, value) => ({ ...value, firedAt: loop.running.clock.now() });

/** Makes each call of `callback` count as work, and take time. */
export function metered({ loop, budget, world }, kind, callback) {
  return (a, b) => {
    budget.seeCall(loop.running, kind);
    if (kind !== 'merge') loop.running.compute(world.callbackMs);
    return callback(a, b);
  };
}

/** A service that is down for a while, and that throws for the whole batch if one element is bad. */
export function lookUp({ loop, faults, world, budget }, isBad) {
  return async (elements) => {
    const instance = loop.running;
    await new Promise((resolve) => instance.clock.after(world.lookupMs, resolve));
    if (faults.isDown('lookup')) {
      budget.seeFailure(instance);
      throw new Error('the lookup failed');
    }
    const hasBad = elements.some(isBad);
    budget.seeLookup(instance, elements.length, hasBad);
    if (hasBad && faults.note('bad element in a lookup')) throw new Error('the lookup failed');
    return elements;
  };
}

function decode(data) {
  const value = JSON.parse(data.toString());
  return value.isHeartbeat ? [] : value;
}

export function addInput(sim, p, input) {
  const events = p
    .input(input.name, {
      decode,
      time: (event) => event.time,
      maxDelay: input.maxDelayMs,
      ...(!input.hasDefaultIdling && { idleAfter: input.idleAfterMs, backfillIdleAfter: input.backfillIdleAfterMs }),
      dedupe: DEDUPES[input.dedupe],
      ...(input.maxBehindMs && { maxBehind: input.maxBehindMs }),
    })
    .filter((event) => event.flaw !== 'unwanted');
  const toElement = ({ token, key, size, flaw }) => {
    if (flaw === 'bad' && !input.looksUp) throw new Error('a bad event');
    return { token, key, size };
  };
  const checked = input.looksUp ? events.mapBatch(lookUp(sim, (event) => event.flaw === 'bad')) : events;
  return checked.map(metered(sim, 'element', toElement));
}

function addCopy(sim, stage, events) {
  const padding = 'x'.repeat(stage.paddingBytes);
  events.map(({ token }) => stamped(sim, { tokens: [token], n: 1, padding })).output(stage.name);
}

function windowsOf(sim, { kind, sizeMs, everyMs, gapMs }) {
  if (kind === 'sessions') return t.sessions(gapMs);
  if (kind === 'fixed') return t.fixed(sizeMs);
  const windows = t.sliding(sizeMs, everyMs);
  if (sim.world.load !== 'wide windows') return windows;
  const watched = ({ start, end }) => ({
    start,
    get end() {
      sim.budget.seeCall(sim.loop.running, 'window');
      return end;
    },
  });
  return { ...windows, assign: (time) => windows.assign(time).map(watched) };
}

function combinersOf(sim, stage) {
  const padding = 'x'.repeat(stage.paddingBytes);
  const listing = {
    create: () => [],
    add(tokens, { token }) {
      tokens.push(token);
      return tokens;
    },
    merge(tokens, others) {
      tokens.push(...others);
      return tokens;
    },
    result: (tokens) => tokens.toSorted(),
  };
  const refuseSome = (tokens, others) => {
    if (!others.some((token) => token.endsWith(SPOILS_MERGE))) return listing.merge(tokens, others);
    sim.faults.note('merge refused');
    sim.progress.excuse(stage, others);
    throw new Error('these do not merge');
  };
  const { merge, result } = listing;
  return {
    n: t.count(),
    padding: t.combiner({ create: () => padding, add: (text) => text, merge: (text) => text, result: (text) => text }),
    tokens: t.combiner({ ...listing, merge: metered(sim, 'merge', merge), result: metered(sim, 'result', result) }),
    // It sorts last, so it throws when the others have already merged.
    ...(stage.refusesSomeMerges && { veto: t.combiner({ ...listing, merge: refuseSome, result: () => 0 }) }),
  };
}

function addGrouping(sim, stage, sources) {
  const options = { trigger: TRIGGERS[stage.trigger], allowedLateness: stage.latenessMs, mode: stage.mode };
  const [first, ...others] = stage.keepsWindows
    ? sources
    : sources.map((source) => source.window(windowsOf(sim, stage.windows), options));
  const grouped = (others.length > 0 ? first.union(...others) : first)
    .keyBy((element, { time }) => keyIn(stage, element, time))
    .combine(stage.name, combinersOf(sim, stage));

  const isBad = ({ value }) => stage.hasBadPanes && value.tokens.some((token) => token.endsWith(SPOILS_PANE));
  const panes = stage.looksUp ? grouped.mapBatch(lookUp(sim, isBad)) : grouped;
  panes.map(({ key, value }) => stamped(sim, { key, ...value })).output(stage.name);
  if (!sim.blueprint.stages.some((later) => later.sources.includes(stage))) return undefined;
  return panes
    .filter(({ value }) => passesOn(stage, value.n))
    .map(({ key, value }, { window, pane }) => ({
      token: tokenOfPane(stage, key, window, pane.index),
      key,
      size: value.n,
    }));
}
