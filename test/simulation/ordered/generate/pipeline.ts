import * as t from 'tidemark';
import { addInput, lookUp, metered, stamped } from '../../timed/generate/pipeline.ts';
import { ASIDE } from './blueprint.ts';
import { elementOf, isBad, keyOf, machineOf, passesOn, ROWS } from './callbacks.ts';

/** Builds the real pipeline. Every step has an output of its own name. */
export function pipelineOf(sim) {
  const { inputs, stages, partitions, showsSetAside } = sim.blueprint;
  const build = (p) => {
    const collections = new Map(inputs.map((input) => [input, addInput(sim, p, input)]));
    for (const stage of stages) {
      const sources = stage.sources.map((source, side) => keyed(collections.get(source), stage.keyings[side]));
      collections.set(stage, addRows(sim, stage, STEPS[stage.kind](stage, sources, sim)));
    }
    if (showsSetAside)
      p.setAside()
        .map((record) => stamped(sim, { record, padding: '' }))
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
  process: (stage, sources, sim) => united(sources).process(stage.name, definitionOf(sim, stage)),
  intervalJoin: ({ name, from, to, type }, [left, right]) => t.intervalJoin(name, left, right, { from, to, type }),
  asOfJoin: ({ name, within }, [left, right]) => t.asOfJoin(name, left, right, { within }),
  withSide: ({ name, windows }, [main, side]) => windowed(main, windows).withSide(name, windowed(side, windows)),
  group({ name, windows, fillEmpty }, sources, sim) {
    const tokens = t.combiner({
      create: () => [],
      add: (some, { token }) => [...some, token],
      merge: metered(sim, 'merge', (some, others) => [...some, ...others]),
      result: metered(sim, 'result', (all) => all.toSorted()),
    });
    const first = t.earliest((_, { time }) => time);
    return united(sources.map((source) => windowed(source, windows))).combine(name, { tokens, first }, { fillEmpty });
  },
};

/** A call of a callback counts against a commit's budget as a pane does. */
function definitionOf(sim, stage) {
  const { state, onEvent, onTimer } = machineOf(stage);
  const watched = (callback) =>
    metered(sim, 'result', (cause, context) => {
      if (stage.asksForRetries && sim.faults.isDown('lookup')) {
        sim.faults.note('retry asked for');
        sim.budget.seeFailure(sim.loop.running);
        throw new t.RetryableError('the lookup failed');
      }
      if (cause.token) sim.choices.seeEvent(stage, cause.token);
      return callback(cause, context);
    });
  return { state, onEvent: watched(onEvent), onTimer: watched(onTimer), ttl: stage.ttlMs };
}

function addRows(sim, stage, given) {
  const isWindowed = stage.kind === 'group' || stage.kind === 'withSide';
  const made = given.map(
    metered(sim, 'element', (value, { time, window }) => {
      const row = ROWS[stage.kind](value, stage.keyings[0]);
      const start = isWindowed ? window.start : undefined;
      sim.choices.seeRow(stage, row, time);
      return { row, time, start, element: elementOf(stage, row, time, start) };
    }),
  );
  const rows = stage.looksUp
    ? made.mapBatch(lookUp(sim, ({ element, time }) => isBad(sim, stage, element, time)))
    : made;
  rows.map(({ row, start }) => stamped(sim, { row, start, padding: '' })).output(stage.name);
  if (!sim.blueprint.stages.some(({ sources }) => sources.includes(stage))) return undefined;
  return rows.map(({ element }) => element).filter((element) => passesOn(stage, element));
}
