import { op } from 'arquero';
import { collect, fixed, pipeline } from 'tidemark';
import { frame } from 'tidemark/frames';
import { replay } from 'tidemark/testing';

const T = Date.parse('2024-05-01T00:00:00Z');
const framed = (transform, before = (events) => events.keyBy((e) => e.k)) =>
  pipeline('frames', (p) => {
    before(p.input('in', { time: (e) => T + e.t }).window(fixed(10)))
      .apply(frame('table', transform))
      .map((row, { window }) => ({ start: window.start - T, ...row }))
      .output('rows');
  });
const events = [
  { k: 'a', t: 3, n: 100 },
  { k: 'b', t: 2, n: 7 },
  { k: 'a', t: 1, n: 1 },
  { k: 'a', t: 1, n: 10 },
  { k: 'a', t: 12, n: 5 },
];

test("each key and window's table is in event-time order, in batch and on a stream", async () => {
  const numbered = framed((table) => table.derive({ place: op.row_number() }).select('k', 'n', 'place'));
  const expected = [
    { start: 0, k: 'a', n: 1, place: 1 },
    { start: 0, k: 'a', n: 10, place: 2 },
    { start: 0, k: 'a', n: 100, place: 3 },
    { start: 0, k: 'b', n: 7, place: 1 },
    { start: 10, k: 'a', n: 5, place: 1 },
  ];
  expect((await collect(numbered, events)).rows).toEqual(expected);
  const { outputs } = await replay(numbered, events, { shards: 2, batchSize: 1 });
  expect(outputs.rows.map(({ value }) => value)).toEqual(expected);
});

test('with no key, a table spans all keys, and has the fields of every row', async () => {
  const sums = framed(
    (table, { key }) => table.rollup({ n: op.sum('n'), tips: op.sum('tip') }).assign({ key: [key] }),
    (all) => all,
  );
  const { rows } = await collect(sums, [...events.slice(0, 4), { t: 9, tip: 2 }]);
  expect(rows).toEqual([{ start: 0, n: 118, tips: 2, key: null }]);
});

test('what is no row, and a result that is no table, are set aside with the way out', async () => {
  const reasons = async (job) => (await replay(job, events.slice(0, 1))).rejected.map(({ reason }) => reason);
  expect(
    await reasons(
      framed(
        (table) => table,
        (all) => all.map((e) => e.n),
      ),
    ),
  ).toEqual(["step 'table': 100 cannot be a row of a table. Map it to a plain object first."]);
  expect(await reasons(framed((table) => table.objects()))).toEqual([
    expect.stringMatching(/^frame 'table': the callback gave \[.*Give an Arquero table\.$/),
  ]);
});
