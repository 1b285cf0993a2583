import { asOfJoin, collect, count, fixed, intervalJoin, pipeline } from 'tidemark';
import { sql } from 'tidemark/sql';
import { replay, testStream } from 'tidemark/testing';
import { events, NOON, Watched } from '../../tools/status/support.ts';

const job = (build, options) =>
  pipeline(
    'test',
    (p) => {
      const [left, right] = ['left', 'right'].map((name) => p.input(name, { time: (e) => e.t, maxDelay: '2s' }));
      build(left, right).output('out');
    },
    options,
  );
const byKey = (collection) => collection.keyBy((e) => e.k);
const rated = job((left, right) => asOfJoin('rated', byKey(left), byKey(right)));

/** Sends a payment each second, and gives how far the newest result is behind at the end. */
async function lagAfter(rig, from, to) {
  for (let second = from; second <= to; second++) await rig.at(second, 0, events('a', second));
  return to - (rig.delivered.at(-1)?.time - NOON) / 1000;
}

test('a rate that seldom changes holds payments for seconds', async () => {
  const rig = await Watched.start(rated);
  await rig.send(0, events('a', 0), rig.streams.right);
  expect(await lagAfter(rig, 1, 20)).toBe(3);
  await rig.send(0, events('a', 20), rig.streams.right);
  expect(await lagAfter(rig, 21, 26)).toBe(3);
  expect(rig.delivered.map(({ value }) => (value.right.t - NOON) / 1000)).toEqual([
    ...Array(19).fill(0),
    20,
    20,
    20,
    20,
  ]);
});

test("yesterday's rate holds live payments for a minute, once", async () => {
  const rig = await Watched.start(rated);
  await rig.send(0, events('a', -86_400), rig.streams.right);
  expect(await lagAfter(rig, 1, 61)).toBe(3);
  expect(rig.delivered.map(({ value }) => value.right.t)).toEqual(Array(58).fill(NOON - 86_400_000));
});

test('an input that feeds anything else, or has settings of its own, keeps them', () => {
  const idleOf = (build, options) =>
    pipeline('test', (p) => {
      const rates = byKey(p.input('rates', options));
      asOfJoin('rated', byKey(p.input('payments')), rates).output('out');
      build(rates);
    }).plan.inputs.map(({ idleAfterMs }) => idleAfterMs);
  expect(idleOf(() => {})).toEqual([5000, 60_000]);
  expect(idleOf(() => {}, { idleAfter: '2m' })).toEqual([120_000, 60_000]);
  expect(idleOf((rates) => rates.combine('n', count()))).toEqual([60_000, 60_000]);
});

test('rates that pass through another step first hold no more', async () => {
  const smoothed = (rates) => byKey(rates).process('smooth', { onEvent: (rate) => [rate] });
  const rig = await Watched.start(job((left, right) => asOfJoin('rated', byKey(left), smoothed(right))));
  await rig.send(0, events('a', -86_400), rig.streams.right);
  expect(await lagAfter(rig, 1, 61)).toBe(3);
});

test('within a millisecond, a left gets no right from after it', async () => {
  const at = (micros) => ({ k: 'a', t: `2026-03-01T12:00:00.000${micros}Z` });
  const given = { left: [at('500'), at('900')], right: [at('100'), at('900')] };
  const expected = [
    [at('500'), at('100')],
    [at('900'), at('900')],
  ];
  expect((await collect(rated, given)).out.map(({ left, right }) => [left, right])).toEqual(expected);
  expect((await replay(rated, given)).outputs.out.map(({ value }) => [value.left, value.right])).toEqual(expected);
});

test("a timer's output is in force for a left of its millisecond", async () => {
  const delayed = { onEvent: (_, { time, setTimer }) => setTimer('on', time + 1000), onTimer: (tag) => [tag] };
  const joined = job((left, right) => asOfJoin('rated', byKey(left), byKey(right).process('delay', delayed)));
  expect((await collect(joined, { left: events('a', 1), right: events('a', 0) })).out).toMatchObject([{ right: 'on' }]);
});

test('a deployment that swaps the sides is refused, and one that replaces an input is not', async () => {
  const between = (names, options) =>
    pipeline(
      'test',
      (p) => intervalJoin('pairs', ...names.map((name) => byKey(p.input(name))), { from: -1, to: 1 }).output('out'),
      options,
    );
  const rig = await Watched.start(between(['orders', 'payments']));
  rig.deploy(between(['payments', 'orders']));
  await expect(rig.fire()).rejects.toThrow(/stored with the side of input\/orders left/);
  rig.deploy(between(['orders', 'payments-2'], { retired: ['payments'] }));
  expect(await rig.fire()).toEqual([]);
});

test("on a stream, a query after a join must window by the row's own time", async () => {
  const counted = (timeOf) =>
    job((left, right) => {
      const pairs = intervalJoin('pairs', byKey(left), byKey(right), { from: 0, to: '1m' });
      const rows = pairs.map((pair, context) => ({ ts: timeOf(pair, context) }));
      return sql("SELECT COUNT(*) AS n FROM pairs GROUP BY TUMBLE(ts, INTERVAL '1' MINUTE)", { pairs: rows });
    });
  const given = { left: events('a', 50), right: events('a', 70) };
  const byLeft = await replay(
    counted(({ left }) => left.t),
    given,
  );
  expect(byLeft.rejected).toMatchObject([{ reason: expect.stringMatching(/must be equal.*After a join/) }]);
  expect(
    (
      await replay(
        counted((_, { time }) => time),
        given,
      )
    ).outputs.out,
  ).toMatchObject([{ value: { n: 1 } }]);
});

test('a grouping with no key serves every key', async () => {
  const withCount = job(
    (left, right) => asOfJoin('rated', byKey(left), right.window(fixed('10s')).combine('n', count())),
    { partitions: 4 },
  );
  const given = { left: [...events('a', 9), ...events('b', 10), ...events('c', 11)], right: events('x', 1, 2) };
  const { out } = (await replay(withCount, given)).outputs;
  expect(out.map(({ value }) => `${value.key} ${value.right}`).sort()).toEqual(['a null', 'b 2', 'c 2']);
});

test('an unmatched element comes once its range has passed, in silence too', async () => {
  const rig = await Watched.start(
    job((left, right) => intervalJoin('pairs', byKey(left), byKey(right), { from: 0, to: '15m', type: 'left' })),
  );
  await rig.at(0, 0, events('a', 0));
  for (const second of [100, 901]) expect(await rig.at(second)).toEqual([]);
  expect(await rig.at(903)).toMatchObject([{ time: NOON + 900_000, value: { key: 'a', right: null } }]);
  expect(rig.stateItems()).toEqual([]);
});

test("a hot key's buffer is not rewritten, and one element's pairs can take several commits", async () => {
  const pairs = job((left, right) => intervalJoin('pairs', byKey(left), byKey(right), { from: 0, to: '1h' }));
  const rig = await Watched.start(pairs, { limits: { bytes: 400_000 } });
  const costs = [];
  for (let second = 100; second < 130; second++) {
    const before = rig.store.writeUnits;
    await rig.send(0, events('other', second), rig.streams.right);
    await rig.at(second, 0, events('a', ...Array(300).fill(second)));
    costs.push(rig.store.writeUnits - before);
  }
  expect(costs.at(-1)).toBeLessThan(1.5 * costs[5]);

  let commits = 0;
  rig.wait('11s');
  await rig.send(0, events('a', 130, 140), rig.streams.right);
  rig.beforeCommit(({ sk }) => sk.startsWith('partition/') && commits++);
  const rows = await rig.at(140, 0, events('other', 140));
  expect(new Set(rows.map(({ id }) => id)).size).toBe(9000);
  expect(commits).toBeGreaterThan(5);
});

test('a side input waits for the end of its window, and each element has a side of its own', async () => {
  const beside = job((left, right) =>
    left
      .window(fixed('10s'))
      .withSide('beside', right.window(fixed('10s')))
      .map(({ side }) => side.splice(0).length),
  );
  const stream = testStream()
    .addTo('left', ...events('a', 1))
    .advanceWatermarkTo(NOON + 9999)
    .addTo('left', ...events('a', 2))
    .addTo('right', ...events('x', 3, 4));
  expect((await replay(beside, stream)).outputs.out).toEqual([]);
  const { outputs, late } = await replay(
    beside,
    stream.advanceWatermarkTo(NOON + 10_000).addTo('right', ...events('x', 5)),
  );
  expect(outputs.out.map(({ value, time }) => [value, time - NOON])).toEqual([
    [2, 1000],
    [2, 9999],
  ]);
  expect(late).toHaveLength(1);
});

test('with no windows, a side input works over files and is refused on a stream', async () => {
  const whole = job((left, right) =>
    left.withSide('whole', right.combine('n', count())).map(({ side }) => side[0].value),
  );
  const given = { left: events('a', 1), right: events('x', 1, 9999) };
  expect((await collect(whole, given)).out).toEqual([2]);
  await expect(replay(whole, given)).rejects.toThrow(/withSide 'whole' would give nothing on a stream/);
});
