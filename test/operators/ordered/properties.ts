import fc from 'fast-check';
import * as t from 'tidemark';
import { replay } from 'tidemark/testing';
import { END_OF_TIME } from '../../../lib/model/time.ts';
import { Rig } from '../../support/rig.ts';
import * as loops from './loops.ts';

const START = Date.parse('2024-05-01T00:00:00Z');
const MAX_DELAY = 12;
const TINY = { bytes: 600, slots: 3, partials: 4 };

/** Times that often tie, in an order of arrival that is within MAX_DELAY. */
const events = fc
  .array(fc.record({ k: fc.constantFrom('a', 'b', 'c'), t: fc.nat(60), delay: fc.nat(MAX_DELAY), v: fc.nat(11) }), {
    maxLength: 40,
    size: 'max',
  })
  .map((all) =>
    all.sort((a, b) => a.t + a.delay - b.t - b.delay).map(({ k, t: time, v }, n) => ({ k, t: START + time, v, n })),
  );
const world = {
  a: events,
  b: events,
  partitions: fc.integer({ min: 1, max: 3 }),
  shards: fc.integer({ min: 1, max: 3 }),
  batchSize: fc.integer({ min: 1, max: 8 }),
  faults: fc.nat(),
};
const windows = fc.constantFrom({ size: 10 }, { size: 1 }, { size: 12, every: 4 }, { size: 10, every: 4 });
const windowsOf = ({ size, every }) => (every ? t.sliding(size, every) : t.fixed(size));

const elementsOf = (all, hasKey = true) => all.map((e) => ({ key: hasKey ? e.k : undefined, time: e.t, value: e }));
const newestOf = ({ a, b }) => Math.max(...[...a, ...b].map((e) => e.t));
const byKey = (collection) => collection.keyBy((e) => e.k);
const timed = (value, { time }) => ({ time, value });
const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();
const rowsOf = (elements) => elements.map(({ time, value }) => ({ time, value }));

/** It uses every part of the context, and what it gives shows the order of all calls so far. */
const machine = {
  state: () => ({ hash: 0 }),
  onEvent({ v, n = 0 }, { state, time, setTimer, clearTimer, clear }) {
    state.hash = (state.hash * 31 + n + v + 1) % 9973;
    if (v < 4) setTimer(`t${v % 2}`, time + [0, 3, 15, -4][v]);
    if (v === 4) setTimer('tick', time + 2);
    if (v === 5) clearTimer('t0');
    if (v === 6) clear();
    if (v !== 7) return v === 8 ? undefined : [{ v: state.hash % 12, hash: state.hash }];
    setTimer('never', time + 1);
    throw new Error('seven');
  },
  onTimer(tag, { state, time, setTimer, clear }) {
    state.hash = (state.hash * 17 + tag.length) % 9973;
    if (tag === 'tick') setTimer('tick', time + 7);
    if (tag === 't1' && state.hash % 3 === 0) setTimer('t0', time - (state.hash % 2));
    if (state.hash % 7 === 0) throw new Error('multiple of seven');
    if (state.hash % 5 === 0) clear();
    return [1, 2].map((v) => ({ v, tag, at: time, hash: state.hash }));
  },
};

/** Takes turns between the inputs in small commits, ends time, and looks at what is left. */
async function inTinyCommits(pipeline, { a, b, shards, batchSize }) {
  const rig = new Rig(pipeline, { shards, now: START + 1000, limits: TINY });
  await rig.fire();
  for (let from = 0; from < 40; from += batchSize) {
    for (const [name, all] of Object.entries({ a, b })) {
      const some = all.slice(from, from + batchSize);
      if (some.length > 0) await rig.send((from / batchSize) % shards, some, rig.streams[name]);
    }
    await rig.fire();
  }
  for (const [owner, head] of (await rig.snapshot()).shards())
    await rig.table.swapHead(owner, { ...head, version: head.version + 1, watermark: END_OF_TIME });
  await rig.fire();
  expect(rig.stateItems()).toEqual([]);
  return rig.delivered;
}

/** `build` gets both inputs. What it gives must equal `expected` in batch, in replays, and in tiny commits. */
function propertyOf(settings, build, expected, last = (envelopes) => envelopes) {
  const property = async (scenario) => {
    const { a, b, partitions, shards, batchSize, faults } = scenario;
    const input = (p, name) => p.input(name, { time: (e) => e.t, maxDelay: MAX_DELAY });
    const pipeline = t.pipeline('p', (p) => build(input(p, 'a'), input(p, 'b'), scenario).output('out'), {
      partitions,
    });
    const { rows, failed = 0 } = expected(scenario);
    const rejected = [];
    const batch = await t.collect(pipeline, { a, b }, { onRejected: (record) => rejected.push(record) });
    expect([sorted(batch.out), rejected.length]).toEqual([sorted(rows), failed]);

    const valuesOf = (envelopes) => sorted(last(envelopes).map(({ value }) => value));
    for (const options of [
      { shards, batchSize },
      { batchSize, faults },
    ]) {
      const { outputs, late, report } = await replay(pipeline, { a, b }, options);
      expect([valuesOf(outputs.out), late, report.rejected]).toEqual([sorted(rows), [], failed]);
      expect(new Set(outputs.out.map(({ id }) => id)).size).toBe(outputs.out.length);
    }
    expect(valuesOf(await inTinyCommits(pipeline, scenario))).toEqual(sorted(rows));
  };
  return fc.asyncProperty(fc.record({ ...world, ...settings }), property);
}

/** By name. */
export const PROPERTIES = new Map();

PROPERTIES.set(
  'process',
  propertyOf(
    { ttl: fc.constantFrom(undefined, 0, 5, 20) },
    (a, b, { ttl }) =>
      byKey(a.union(b))
        .process('machine', { ...machine, ttl })
        .map(timed),
    (scenario) => {
      const elements = elementsOf([...scenario.a, ...scenario.b]);
      const { outputs, failed } = loops.processByLoops(elements, machine, newestOf(scenario), scenario.ttl);
      return { rows: rowsOf(outputs), failed: failed.length };
    },
  ),
);

PROPERTIES.set(
  'process after process, and windows after that',
  propertyOf(
    {},
    (a) =>
      byKey(a)
        .process('first', machine)
        .process('second', machine)
        .window(t.fixed(10))
        .combine('ends', { first: t.earliest((e) => e.hash), last: t.latest((e) => e.hash), n: t.count() })
        .map(({ key, value }, { window }) => ({ key, start: window.start, ...value })),
    (scenario) => {
      const first = loops.processByLoops(elementsOf(scenario.a), machine, newestOf(scenario));
      const { outputs, failed } = loops.processByLoops(first.outputs, machine, newestOf(scenario));
      const rows = loops.filledCountsByLoops(outputs, { size: 10 }, 0).map(({ key, start, count }) => {
        const own = outputs.filter((one) => one.key === key && one.time >= start && one.time < start + 10);
        return { key, start, first: own[0].value.hash, last: own.at(-1).value.hash, n: count };
      });
      return { rows, failed: first.failed.length + failed.length };
    },
  ),
);

PROPERTIES.set(
  'process after a grouping',
  propertyOf(
    { windows },
    (a, _b, scenario) =>
      byKey(a.window(windowsOf(scenario.windows)))
        .combine('counts', { v: t.count() })
        .keyBy(({ key }) => key)
        .map(({ value }) => value)
        .process('machine', machine)
        .map(timed),
    (scenario) => {
      const panes = loops
        .filledCountsByLoops(elementsOf(scenario.a), scenario.windows, -Infinity)
        .map(({ key, start, count }) => ({ key, time: start + scenario.windows.size - 1, value: { v: count } }));
      const { outputs, failed } = loops.processByLoops(panes, machine, newestOf(scenario));
      return { rows: rowsOf(outputs), failed: failed.length };
    },
  ),
);

const interval = fc
  .tuple(fc.integer({ min: -12, max: 12 }), fc.nat(20), fc.constantFrom('inner', 'left', 'right', 'full'))
  .map(([from, length, type]) => ({ from, to: from + length, type }));

PROPERTIES.set(
  'intervalJoin',
  propertyOf(
    { interval, isSelfJoin: fc.boolean() },
    (a, b, scenario) =>
      t.intervalJoin('pairs', byKey(a), byKey(scenario.isSelfJoin ? a : b), scenario.interval).map(timed),
    ({ a, b, isSelfJoin, interval: options }) => ({
      rows: rowsOf(loops.intervalJoinByLoops(elementsOf(a), elementsOf(isSelfJoin ? a : b), options)),
    }),
  ),
);

PROPERTIES.set(
  'asOfJoin',
  propertyOf(
    { within: fc.constantFrom(undefined, 0, 6), hasKey: fc.boolean() },
    (a, b, { within, hasKey }) => t.asOfJoin('rated', byKey(a), hasKey ? byKey(b) : b, { within }).map(timed),
    ({ a, b, within, hasKey }) => ({
      rows: rowsOf(loops.asOfJoinByLoops(elementsOf(a), elementsOf(b, hasKey), { within })),
    }),
  ),
);

PROPERTIES.set(
  'withSide',
  propertyOf(
    { windows, hasKey: fc.boolean() },
    (a, b, scenario) =>
      (scenario.hasKey ? byKey(a) : a)
        .window(windowsOf(scenario.windows))
        .withSide('beside', b.window(windowsOf(scenario.windows)))
        .map((value, { time, window }) => ({ time, start: window.start, value })),
    (scenario) => ({
      rows: loops
        .withSideByLoops(elementsOf(scenario.a), elementsOf(scenario.b), scenario.windows)
        .map(({ time, start, value }) => ({ time, start, value })),
    }),
  ),
);

const options = fc.constantFrom(
  {},
  { outputTime: 'latest' },
  { allowedLateness: 9, trigger: t.afterWatermark({ early: t.afterCount(1), late: t.afterCount(1) }) },
  { allowedLateness: 9, trigger: t.repeatedly(t.afterCount(2)) },
);

PROPERTIES.set(
  'fillEmpty',
  propertyOf(
    { windows, options, fillEmpty: fc.nat(25) },
    (a, _b, scenario) =>
      byKey(a.window(windowsOf(scenario.windows), scenario.options))
        .combine('counts', t.count(), { fillEmpty: scenario.fillEmpty })
        .map(({ key, value }, { window }) => ({ key, start: window.start, count: value })),
    ({ a, windows: given, fillEmpty }) => ({ rows: loops.filledCountsByLoops(elementsOf(a), given, fillEmpty) }),
    (envelopes) => [...new Map(envelopes.map((one) => [`${one.value.key} ${one.value.start}`, one])).values()],
  ),
);
