import { collect, count, fixed, pipeline, RetryableError } from 'tidemark';
import { replay, testStream } from 'tidemark/testing';
import { events, NOON, Watched } from '../../tools/status/support.ts';

const job = (definition, after = (outputs) => outputs, options = {}) =>
  pipeline('test', (p) => {
    const keyed = p.input('in', { time: (e) => e.t, maxDelay: '2s', ...options }).keyBy((e) => e.k);
    after(keyed.process('step', definition)).output('out');
  });
const at = (...times) => times.map((t, n) => ({ k: 'a', t: NOON + t, n }));
const values = (envelopes) => envelopes.map(({ value }) => value);
const counting = { state: () => ({ n: 0 }), onEvent: (_, { state }) => [++state.n] };

async function inBatch(definition, sent) {
  const rejected = [];
  const { out } = await collect(job(definition), sent, { onRejected: (record) => rejected.push(record) });
  return { out, rejected };
}

test('an event waits until the watermark has passed it, and one behind the watermark is late', async () => {
  const stream = testStream()
    .add(...at(10))
    .advanceWatermarkTo(NOON + 10)
    .add(...at(10, 9));
  const waiting = await replay(job(counting), stream);
  expect(waiting.outputs.out).toEqual([]);
  expect(waiting.late).toMatchObject([
    { time: NOON + 9, lateByMs: 1, reason: expect.stringMatching(/step 'step'.*1ms of the input's maxDelay/) },
  ]);
  expect(values((await replay(job(counting), stream.advanceWatermarkTo(NOON + 11))).outputs.out)).toEqual([1, 2]);
});

test("a timer for a past time fires before the millisecond's next event, and its outputs are not late", async () => {
  const definition = {
    onEvent({ n }, { setTimer, time }) {
      setTimer(`now ${n}`, time);
      setTimer(`past ${n}`, time - 5000);
      return [`event ${n}`];
    },
    onTimer: (tag, { time }) => [`${tag} at ${time - NOON}`],
  };
  const { out } = (await replay(job(definition), at(0, 0))).outputs;
  expect(values(out)).toEqual(['event 0', 'past 0 at -5000', 'event 1', 'past 1 at -5000', 'now 0 at 0', 'now 1 at 0']);
  expect(out.map(({ time }) => time)).toEqual(Array(6).fill(NOON));
});

test('a timer that never lets time move is set aside, and its key goes on', async () => {
  const definition = {
    onEvent: ({ n }, { setTimer, time }) => (n === 0 ? setTimer('again', time) : ['went on']),
    onTimer: (tag, { setTimer, time }) => setTimer(tag, time),
  };
  expect(await inBatch(definition, at(0, 1))).toMatchObject({
    out: ['went on'],
    rejected: [{ reason: expect.stringMatching(/^onTimer for 'again': 10000 timers in a row/) }],
  });
});

test.each([
  [({ setTimer }) => setTimer('a', Number.NaN), /setTimer got the time NaN/],
  [({ setTimer }) => setTimer('a', '5m'), /setTimer got the time '5m'/],
  [({ setTimer, time }) => setTimer(time), /setTimer got the tag/],
  [() => ({ alert: true }), /Give a list of outputs/],
  [async () => [], /gave a promise/],
  [() => [() => {}], /cannot be stored/],
  [({ state }) => void Object.assign(state, { url: new URL('http://localhost') }), /instance of URL/],
])('a mistake sets its event aside, and leaves the state: %s', async (mistake, reason) => {
  const onEvent = ({ n }, context) => [++context.state.n].map((seen) => (n === 1 ? mistake(context) : [seen]))[0];
  const sent = at(0, 1, 2);
  expect(await inBatch({ ...counting, onEvent, onTimer() {} }, sent)).toMatchObject({
    out: [1, 2],
    rejected: [{ reason: expect.stringMatching(reason), payload: JSON.stringify(sent[1]), position: { key: '"a"' } }],
  });
});

test('outputs are copies, and state that was taken before clear() can be read', async () => {
  const definition = {
    state: () => ({ seen: [] }),
    onEvent({ n }, { state, clear }) {
      state.seen.push(n);
      if (n === 1) clear();
      return [state.seen];
    },
  };
  expect((await inBatch(definition, at(0, 1, 2))).out).toEqual([[0], [0, 1], [2]]);
});

test.each([0, 20_000])('an object that the state has twice stays one, beside %s characters', async (length) => {
  const definition = {
    state: () => ({ padding: 'x'.repeat(length), byName: Object.create(null), all: new Set(), current: null }),
    onEvent({ n }, { state }) {
      if (n % 5 === 0) state.current = { items: 0 };
      state.all.add(state.current);
      state.byName[Math.floor(n / 5)] = state.current;
      state.current.items++;
      const totals = [state.all, Object.values(state.byName)].map((all) =>
        [...all].reduce((sum, { items }) => sum + items, 0),
      );
      return n === 19 ? [...totals, 'constructor' in state.byName] : [];
    },
  };
  const sent = events('a', ...Array(20).keys()).map((event, n) => ({ ...event, n }));
  expect((await inBatch(definition, sent)).out).toEqual([20, 20, false]);
  expect(values((await replay(job(definition), sent, { batchSize: 3 })).outputs.out)).toEqual([20, 20, false]);
});

test('a ttl that is taken away and put back counts from the last event', async () => {
  const rig = await Watched.start(job({ ...counting, ttl: '100s' }));
  for (const [index, ttl] of ['100s', undefined, undefined, '100s', '100s'].entries()) {
    rig.deploy(job({ ...counting, ttl }));
    await rig.at(70 * index, 0, events('a', 70 * index));
    await rig.at(70 * index + 65);
  }
  expect(values(rig.delivered)).toEqual([1, 2, 3, 4, 5]);
});

test('a timer whose onTimer has been taken away is set aside', async () => {
  const rig = await Watched.start(
    job({ onEvent: (_, { time, setTimer }) => setTimer('later', time + 99_000), onTimer() {} }),
  );
  await rig.at(0, 0, events('a', 0));
  await rig.at(65);
  rig.deploy(job({ onEvent() {} }));
  await rig.at(200);
  expect(await rig.setAside()).toMatchObject([{ reason: expect.stringMatching(/'later'.*has no onTimer/) }]);
});

describe('with large state', () => {
  const collecting = (spoil) => {
    const calls = { count: 0 };
    const onEvent = ({ n }, { state }) => {
      calls.count++;
      state.seen.add(n);
      spoil(n, state);
      return n === 4999 ? [state.seen.size] : [];
    };
    return { calls, definition: { state: () => ({ seen: new Set() }), onEvent } };
  };
  const sent = at(...Array(5000).keys());

  test('a throw is undone, and few calls are made again', async () => {
    const { calls, definition } = collecting((n) => {
      if (n % 1000 === 500) throw new Error('no');
    });
    const { out, rejected } = await inBatch(definition, sent);
    expect([out, rejected.length]).toEqual([[4995], 5]);
    expect(calls.count).toBeLessThan(5200);
  });

  test('the call that left what cannot be stored is found and left out', async () => {
    const { definition } = collecting((n, state) => n === 3000 && state.seen.add(Symbol('no')));
    expect(await inBatch(definition, sent)).toMatchObject({
      out: [4999],
      rejected: [{ payload: JSON.stringify(sent[3000]), partlyCounted: true }],
    });
  });
});

test('timers fire in total silence, and state goes with its ttl', async () => {
  const definition = {
    ...counting,
    onEvent(_, { state, setTimer, time }) {
      state.n++;
      setTimer('missing', time + 300_000);
    },
    onTimer: (_tag, { state }) => [state.n],
    ttl: '1h',
  };
  const rig = await Watched.start(job(definition));
  await rig.at(0, 0, events('a', 0));
  expect(await rig.at(301)).toEqual([]);
  expect(await rig.at(303)).toMatchObject([{ value: 1, time: NOON + 300_000 }]);
  await rig.at(3601);
  expect(rig.stateItems()).not.toEqual([]);
  await rig.at(3603);
  expect(rig.stateItems()).toEqual([]);
});

test('a RetryableError sets nothing aside, and nothing counts twice', async () => {
  let isDown = true;
  const onEvent = (event, context) => {
    const outputs = counting.onEvent(event, context);
    if (isDown && event.t > NOON) throw new RetryableError('later');
    return outputs;
  };
  const rig = await Watched.start(job({ ...counting, onEvent }));
  await expect(rig.at(9, 0, events('a', 0, 1, 9))).rejects.toThrow('later');
  isDown = false;
  expect(values(await rig.at(10))).toEqual([1, 2]);
  expect(await rig.setAside()).toEqual([]);
});

test('while a mapBatch after it is down, its results wait, and hold the windows after them', async () => {
  let isDown = true;
  const lookUp = (numbers) => {
    if (isDown || numbers.includes(2)) throw new Error('down');
    return numbers;
  };
  const rig = await Watched.start(
    job(counting, (all) => all.mapBatch(lookUp).window(fixed('10s')).combine('n', count())),
  );
  await expect(rig.at(30, 0, events('a', 0, 1, 2, 30))).rejects.toThrow(/keeps failing/);
  expect([rig.delivered, await rig.setAside()]).toEqual([[], []]);
  isDown = false;
  expect(await rig.at(40)).toMatchObject([{ value: { value: 2 }, pane: { timing: 'on-time' } }]);
  expect(await rig.setAside()).toMatchObject([{ kind: 'rejected', payload: '2' }]);
});

test('a shard that gets only late events, behind a dedupe, holds nothing', async () => {
  const rig = await Watched.start(job(counting, undefined, { dedupe: { by: (e) => e.t, within: '1s' } }));
  await rig.at(0, 0, events('a', 0));
  for (const second of [30, 60, 90]) await rig.at(second, 0, events('b', second - 1000));
  expect(values(rig.delivered)).toEqual([1]);
});
