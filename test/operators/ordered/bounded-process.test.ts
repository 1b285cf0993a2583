import { collect, pipeline } from 'tidemark';
import { Rig } from '../../support/rig.ts';

const job = (definition) =>
  pipeline('test', (p) => {
    p.input('in', { time: (e) => e.t, maxDelay: 0 })
      .keyBy((e) => e.k)
      .process('step', definition)
      .output('out');
  });

/** Gives what was delivered, and the most calls that one commit made. */
async function inCommits(definition, events, limits) {
  let [calls, most] = [0, 0];
  const counted =
    (callback) =>
    (...args) => {
      most = Math.max(most, ++calls);
      return callback?.(...args);
    };
  const { onEvent, onTimer } = definition;
  const rig = new Rig(job({ ...definition, onEvent: counted(onEvent), onTimer: counted(onTimer) }), {
    now: 10_000,
    limits,
  });
  rig.beforeCommit(({ sk }) => {
    if (sk.startsWith('partition/')) calls = 0;
  });
  await rig.send(0, [...events, { k: 'last', t: 9000 }]);
  return { delivered: await rig.fire(), most };
}

test.each([
  ['one millisecond', 2000],
  ['the past', 0],
])("a commit can end among a key's timers for %s", async (_, at) => {
  const definition = {
    onEvent({ k }, { setTimer }) {
      for (let i = 0; k === 'a' && i < 50; i++) setTimer(`t${i}`, at);
    },
    onTimer: (tag) => [tag],
  };
  const events = [{ k: 'a', t: 1000 }];
  const { delivered, most } = await inCommits(definition, events, { slots: 5 });
  expect(most).toBeLessThanOrEqual(5);
  expect(delivered.map(({ value }) => value)).toEqual((await collect(job(definition), events)).out);
  const inOneCommit = await inCommits(definition, events, {});
  expect(delivered).toEqual(inOneCommit.delivered);
  expect(delivered).toHaveLength(50);
});

test('the state that new keys make counts towards the bytes of a commit', async () => {
  const definition = {
    onEvent({ k }, { state }) {
      state.text = k.repeat(5000);
      return [k];
    },
  };
  const events = Array.from({ length: 60 }, (_, i) => ({ k: String(10 + i), t: 1000 + i }));
  const { delivered, most } = await inCommits(definition, events, { bytes: 50_000 });
  expect(delivered).toHaveLength(60);
  expect(most).toBeLessThanOrEqual(5);
});
