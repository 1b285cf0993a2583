import * as t from 'tidemark';
import { ASIDE } from './blueprint.ts';
import { elementOf, isBad, keyOf, machineOf, passesOn, ROWS } from './callbacks.ts';

/** Builds the real pipeline. Every step has an output of its own name. `probes` ties the callbacks to the world that it runs in. */
export function pipelineOf(sim, probes) {
  const { inputs, stages, partitions, showsSetAside } = sim.blueprint;
  const build = (p) => {
    const collections = new Map(inputs.map((input) => [input, probes.addInput(p, input)]));
    for (const stage of stages) {
      const sources = stage.sources.map((source, side) => keyed(collections.get(source), stage.keyings[side]));
      collections.set(stage, addRows(sim, probes, stage, STEPS[stage.kind](stage, sources, sim, probes)));
    }
    if (showsSetAside)
      p.setAside()
        .map((record) => probes.stamped({ record, padding: '' }))
        .output(ASIDE);
  };
  return t.pipeline('simulated', build, { partitions });
}

const keyed = (collection, keying) =>
  keying === 'kept' || keying === 'none' ? collection : collection.keyBy((element) => keyOf(keying, element));

const united = ([first, ...others]) => (others.length > 0 ? first.union(...others) : first);

function windowed(collection, { kind, sizeMs, everyMs }) {
  return collection.window(kind === 'fixed' ? t.fixed(sizeMs) : t.sliding(sizeMs, everyMs));
}

const STEPS = {
  process: (stage, sources, sim, probes) => united(sources).process(stage.name, definitionOf(sim, probes, stage)),
  intervalJoin: ({ name, from, to, type }, [left, right]) => t.intervalJoin(name, left, right, { from, to, type }),
  asOfJoin: ({ name, within }, [left, right]) => t.asOfJoin(name, left, right, { within }),
  withSide: ({ name, windows }, [main, side]) => windowed(main, windows).withSide(name, windowed(side, windows)),
  group({ name, windows, fillEmpty }, sources, _, probes) {
    const tokens = t.combiner({
      create: () => [],
      add: (some, { token }) => [...some, token],
      merge: probes.metered('merge', (some, others) => [...some, ...others]),
      result: probes.metered('result', (all) => all.toSorted()),
    });
    const first = t.earliest((_, { time }) => time);
    return united(sources.map((source) => windowed(source, windows))).combine(name, { tokens, first }, { fillEmpty });
  },
};

/** A call of a callback counts against a commit's budget as a pane does. */
function definitionOf(sim, probes, stage) {
  const { state, onEvent, onTimer } = machineOf(stage);
  const watched = (callback) =>
    probes.metered('result', (cause, context) => {
      if (stage.asksForRetries) probes.askForRetryIfDown();
      if (cause.token) sim.choices.seeEvent(stage, cause.token);
      return callback(cause, context);
    });
  return { state, onEvent: watched(onEvent), onTimer: watched(onTimer), ttl: stage.ttlMs };
}

function addRows(sim, probes, stage, given) {
  const isWindowed = stage.kind === 'group' || stage.kind === 'withSide';
  const made = given.map(
    probes.metered('element', (value, { time, window }) => {
      const row = ROWS[stage.kind](value, stage.keyings[0]);
      const start = isWindowed ? window.start : undefined;
      sim.choices.seeRow(stage, row, time);
      return { row, time, start, element: elementOf(stage, row, time, start) };
    }),
  );
  const rows = stage.looksUp
    ? made.mapBatch(probes.lookUp(({ element, time }) => isBad(sim, stage, element, time)))
    : made;
  rows.map(({ row, start }, { time }) => probes.stamped({ row, time, start, padding: '' })).output(stage.name);
  if (!sim.blueprint.stages.some(({ sources }) => sources.includes(stage))) return undefined;
  return rows.map(({ element }) => element).filter((element) => passesOn(stage, element));
}
