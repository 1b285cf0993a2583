import { collect, fixed, pipeline, sum } from 'tidemark';
import { replay, testStream } from 'tidemark/testing';
import { z } from 'zod';
import { Rig } from '../support/rig.ts';

const naming = (options = {}) =>
  pipeline('naming', (p) => {
    const names = p.lookup('names', { key: (row) => row.id, ...options });
    p.input('in')
      .map((event) => names.get(event.id)?.name ?? null)
      .output('out');
  });
const row = (id, name) => ({ id, name });
const ids = (...all) => all.map((id) => ({ id }));
const valuesOf = ({ outputs }) => outputs.out.map(({ value }) => value);

let warnings;
const { emitWarning } = process;
beforeEach(() => {
  warnings = [];
  process.emitWarning = (warning) => warnings.push(warning);
});
afterAll(() => Object.assign(process, { emitWarning }));

describe.each([
  ['collect', async (job, given) => (await collect(job, given)).out],
  ['replay', async (job, given) => valuesOf(await replay(job, given))],
])('%s', (_, run) => {
  test('finds rows by the value of their key, after an asynchronous schema', async () => {
    const schema = z.object({ id: z.any(), name: z.string().transform(async (name) => name.toUpperCase()) });
    const names = [row({ a: 1, b: 2 }, 'pair'), row(0, 'zero'), Buffer.from('{"id":"","name":"empty"}')];
    const found = await run(naming({ schema }), { in: ids({ b: 2, a: 1 }, 0, '', 'other', null), names });
    expect(found).toEqual(['PAIR', 'ZERO', 'EMPTY', null, null]);
  });

  test('keeps the tables of runs at the same time apart', async () => {
    const job = naming();
    async function* slowly() {
      await new Promise(setImmediate);
      yield { id: 1 };
    }
    const runs = ['a', 'b'].map((name) => run(job, { in: slowly(), names: [row(1, name)] }));
    expect(await Promise.all(runs)).toEqual([['a'], ['b']]);
  });

  test.each([
    [
      ids(1),
      "Nothing is bound to lookup 'names' of pipeline 'naming'. Give its rows by name, beside the events: { in, names }.",
    ],
    [{ in: [], names: 'names.csv' }, "The rows of lookup 'names' are 'names.csv'. Give a list"],
    [{ names: [] }, "Nothing is bound to input 'in'"],
  ])('refuses %j', (given, message) => expect(run(naming(), given)).rejects.toThrow(message));
});

test.each([
  [{ schema: z.object({ id: z.number() }) }, row('2'), /it does not fit the schema \(id: .*Correct the record/],
  [{}, { ID: 2 }, /`key` gave undefined for \{ ID: 2 \}\. Check the field's name/],
  [{}, row(null), /`key` gave null/],
  [{}, row(Number.NaN), /`key` gave NaN/],
  [{}, null, /`key` threw: .*Correct the row/],
  [{ key: ({ id }) => (id === 1 ? id : Promise.reject(new Error('late'))) }, row(2), /`key` gave a promise/],
  [{}, row(2, new URL('https://example.com')), /cannot be stored: it holds an instance of URL\. Use plain/],
  [{}, Buffer.from('2;b'), /it is not JSON.*convert the file/],
  [{}, Buffer.from([0xff, 0xfd]), /it is not UTF-8.*convert the file/],
])('bad row %# fails the load, even where bad events are allowed', async (options, bad, cause) => {
  const given = { in: ids(1), names: [row(1, 'a'), bad] };
  const { message } = await collect(naming(options), given, { onRejected() {} }).catch((error) => error);
  expect(message).toMatch(/^Lookup 'names' was not loaded\. names:2: /);
  expect(message).toMatch(cause);
  expect(message).not.toMatch(/\binput\b(?!:)/);
});

test('a schema that is none is refused as that of a lookup', () =>
  expect(() => naming({ schema: {} })).toThrow("The schema of lookup 'names' is {}"));

test('of rows with one key the last wins, with one warning for those that differ', async () => {
  const names = [row(1, 'a'), { name: 'a', id: 1 }, row(1, 'b'), row(1, 'c')];
  expect((await collect(naming(), { in: ids(1), names })).out).toEqual(['c']);
  expect(warnings).toEqual([expect.stringMatching(/^Lookup 'names': names:3 has the key 1, .*and 1 more/)]);
});

test('text that would have been found as a number is warned of once', async () => {
  expect((await collect(naming(), { in: ids('07', '7', '7'), names: [row(7, 'a')] })).out).toEqual([null, null, null]);
  expect(warnings).toEqual([expect.stringContaining("no row for '7', but has one for 7")]);
});

test('a callback that changes a row changes only its copy', async () => {
  const job = pipeline('changing', (p) => {
    const lists = p.lookup('lists', { key: ({ id }) => id });
    p.input('in')
      .map(({ id }) => lists.get(id).items.push(0))
      .output('out');
  });
  expect((await collect(job, { in: ids(1, 1), lists: [{ id: 1, items: [] }] })).out).toEqual([1, 1]);
});

describe('on a test stream', () => {
  test.each([undefined, 1, 2])('rows count from their step on, with faults of seed %s', async (faults) => {
    const stream = testStream()
      .addTo('names', row(1, 'a'), row(2, 'b'))
      .add(...ids(1))
      .addTo('names', row(1, 'new'))
      .add(...ids(1, 2));
    expect(valuesOf(await replay(naming(), stream, { faults }))).toEqual(['a', 'new', 'b']);
    expect(warnings).toEqual([]);
  });

  test('a table may be empty, if the stream says so', async () =>
    expect(valuesOf(await replay(naming(), testStream().addTo('names').add({ id: 1 })))).toEqual([null]));

  test.each([
    [testStream().add({ id: 1 }).addTo('names'), "testStream:1: nothing is bound to lookup 'names' yet"],
    [testStream().addTo('names', row(1), {}), "Lookup 'names' was not loaded. testStream:1, event 2: `key` gave"],
    [testStream().advanceWatermarkTo(5, 'names'), "lookup 'names' has no watermark"],
    [testStream().addTo('name'), "The lookups are 'names'."],
  ])('mistake %# is refused', (stream, message) => expect(replay(naming(), stream)).rejects.toThrow(message));
});

test.each(['time', 'map', 'mapBatch', 'combiner', 'result'])(
  'a get in %s on a table with no rows fails the invocation, and sets nothing aside',
  async (place) => {
    const job = pipeline('unloaded', (p) => {
      const table = p.lookup('table', { key: ({ id }) => id });
      const via = (here, value) => (here === place ? table.get(1) : value);
      p.input('in', { time: ({ t }) => via('time', t) })
        .map((event) => via('map', event))
        .mapBatch(async (events) => via('mapBatch', events))
        .window(fixed(10))
        .combine(
          'sum',
          sum(() => via('combiner', 1)),
        )
        .map((pane) => via('result', pane))
        .output('out');
    });
    const rig = new Rig(job, { now: 100_000 });
    const running = rig.send(0, [{ t: 1 }, { t: 90_000 }]).then(() => rig.fire());
    await expect(running).rejects.toThrow("Lookup 'table' has no rows here");
    expect(await rig.setAside()).toEqual([]);
  },
);
