import { count, fixed, pipeline } from 'tidemark';
import { having, paying, reminding, ruled, sharing } from './ordered-pipelines.ts';
import { events, NOON, Watched } from './support.ts';

const at = (second) => String(NOON + second * 1000);

/** For a pipeline that has no windows. */
async function ask(rig, question) {
  const answers = await rig.why(question);
  expect(answers.join()).not.toMatch(/window|pane|grouping|allowedLateness/);
  return answers;
}
const matching = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

test('an event waits for the watermark, is taken, and leaves a timer', async () => {
  const rig = await Watched.start(reminding({ options: { partitions: 2 } }));
  await rig.at(2, 0, [...having({ remind: 60 }, events(4, 1)), ...events(42, 2)]);
  expect(await ask(rig)).toEqual(
    matching(
      /^not-passed: An element of step 'seen' for key 4 dated \S+:01Z waits for \S+ of input 'in'.* first of 2 /,
    ),
  );
  expect(await ask(rig, { key: '42' })).toEqual(
    matching(/key 42 .* `maxDelay` of 2s, it is taken no sooner than \S+:04Z/),
  );
  expect(await ask(rig, { key: '42', at: at(1) })).toEqual(matching(/^no-events: .* none has reached it/));

  await rig.at(10, 0, events('z', 10));
  const timer =
    /^timer-set: Timer 'remind' of step 'seen' for key 4, set for \S+:01:01Z, .* fires no sooner than \S+:01:03Z/;
  expect(await ask(rig, { key: '4' })).toEqual(matching(timer));
  expect(await ask(rig, { key: '4', at: at(1) })).toEqual(matching(/^taken: .* > Look in output 'out'/, timer));
  expect(await ask(rig, { key: '42' })).toEqual(
    matching(/^nothing-waits: .* keys with state, that key accounts for 1\./),
  );

  await rig.at(200);
  expect(await ask(rig)).toEqual(matching(/^nothing-waits: .* keys with state: 3\. It last gave output at \S+:03:20Z/));
});

test('the time that is given for a silent shard is when the element is taken', async () => {
  const rig = await Watched.start(reminding({ input: { idleAfter: '40s' } }));
  await rig.at(1, 0, events('a', 1));
  await rig.at(20);
  expect(await ask(rig)).toEqual(
    matching(/^shard-silent: .* > .*`idleAfter` \(40s\), so it is taken no sooner than \S+:41Z/),
  );
  expect([(await rig.at(40)).length, (await rig.at(41)).length]).toEqual([0, 1]);
});

test('an element is due while the trigger function has yet to run', async () => {
  const rig = await Watched.start(reminding());
  rig.wait('10s');
  await rig.send(0, events('a', 1, 10));
  expect(await ask(rig, { at: at(1) })).toEqual(matching(/^due: An element .* dated \S+:01Z is due/));
});

test('a join names the input that holds it, and then when the unmatched row comes', async () => {
  const rig = await Watched.start(paying({}, { idleAfter: 'never' }));
  await rig.at(30, 0, [...events('a', 1), ...events('z', 30)]);
  expect(await ask(rig, { key: 'a' })).toEqual(
    matching(/^shard-silent: .* of input 'payments'.* > `idleAfter` is 'never'/),
  );
  await rig.send(0, events('y', 30), rig.streams.payments);
  await rig.fire();
  expect(await ask(rig, { key: 'a' })).toEqual(
    matching(/^timer-set: The row of an unmatched left of step 'paid' for key "a", set for \S+:01:01Z/),
  );
});

test('a late event is told of maxDelay, and that much would have kept it', async () => {
  const sent = [...events('z', 10), ...events('a', 3)];
  const rig = await Watched.start(reminding());
  await rig.at(10, 0, sent);
  const [late] = await ask(rig, { key: 'a', at: at(3) });
  expect(late).toMatch(/^late: 1 event of that time for key a .* > Another 5s of `maxDelay` on input 'in' would/);
  for (const question of [{ key: 'z' }, { at: at(4) }]) expect((await ask(rig, question)).join()).not.toContain('late');

  const patient = await Watched.start(reminding({ input: { maxDelay: '7s' } }));
  await patient.at(10, 0, sent);
  expect((await patient.counters()).late).toBe(0);
});

test('a late right that serves every key concerns each of them', async () => {
  const rig = await Watched.start(ruled());
  rig.wait('10s');
  await rig.send(0, events(null, 10, 1), rig.streams.rules);
  expect((await ask(rig, { key: 'a' }))[0]).toMatch(/^late: 1 event for key a, or whose key cannot be told/);
});

test('no step is run to find the key of a late event if the pipeline has a lookup', async () => {
  let calls = 0;
  const rig = await Watched.start(
    pipeline('test', (p) => {
      p.input('in', { time: (e) => e.t })
        .keyBy((e) => ++calls && e.k)
        .process('seen', { onEvent() {} })
        .output('out');
    }),
  );
  await rig.at(10, 0, events('a', 10, 1));
  const { lookups } = pipeline('other', (p) => p.lookup('names', { key: String }) && p.input('in').output('out')).plan;
  rig.plan = { ...rig.plan, lookups };
  calls = 0;
  expect((await ask(rig, { key: 'b' }))[0]).toMatch(/^late: .* whose key cannot be told/);
  expect(calls).toBe(0);
});

test('a callback threw', async () => {
  const onTimer = () => {
    throw new Error('no clock');
  };
  const rig = await Watched.start(reminding({ definition: { onTimer } }));
  const sent = [...having({ bad: 'boom' }, events('a', 1)), ...having({ remind: 3 }, events('b', 2))];
  await rig.at(10, 0, [...sent, ...events('z', 10)]);
  expect((await ask(rig))[0]).toMatch(/^threw: 2 calls failed in step 'seen'/);
  expect((await ask(rig, { key: 'a' }))[0]).toMatch(/^threw: 1 call for key a .* onEvent: boom/);
  expect((await ask(rig, { at: at(5) }))[0]).toMatch(/^threw: 1 call of that time .* onTimer for 'remind': no clock/);
  expect((await ask(rig, { key: 'a', at: at(5) })).join()).not.toContain('threw');
});

test('results are put off while a mapBatch fails', async () => {
  const rig = await Watched.start(
    reminding({ after: (seen) => seen.mapBatch(() => Promise.reject(new Error('down'))) }),
  );
  await expect(rig.at(10, 0, [...events('a', 1, 2), ...events('b', 3), ...events('z', 10)])).rejects.toThrow('down');
  expect((await rig.status()).stages[0].ordered.putOff).toEqual({ count: 3, isFullyRead: true });
  expect(await ask(rig, { key: 'a' })).toEqual(
    matching(/^lookup-failing: .* all its results/, /^put-off: Step 'seen' has put off 2 results for key a/),
  );
});

test('an element with a side waits for the end of its window', async () => {
  const rig = await Watched.start(sharing());
  await rig.at(5, 0, events('a', 3));
  const ofShares = async (question) => (await rig.why(question)).filter((answer) => answer.includes("'shares'")).at(-1);
  expect(await ofShares({ key: 'a', at: at(7) })).toMatch(/^not-passed: .*:03Z, in the window that ends at \S+:10Z,/);
  expect(await ofShares({ key: 'a', at: at(10) })).toMatch(/^no-events: /);
});

test('with fillEmpty, an empty window is not said to give no pane', async () => {
  const rig = await Watched.start(
    pipeline('test', (p) =>
      p
        .input('in', { time: (e) => e.t })
        .window(fixed('10s'))
        .combine('n', count(), { fillEmpty: '10s' })
        .output('out'),
    ),
  );
  await rig.at(1, 0, events('a', 1));
  expect(await rig.why({ at: at(15) })).toEqual(matching(/^not-ended: /));
  expect(await rig.why({ at: at(25) })).toEqual(
    matching(/no pane unless it starts less than 10s after the end of one/),
  );
});

test('a step waits for the one before it, whose results are put off', async () => {
  let isDown = false;
  const after = (seen) =>
    seen
      .mapBatch((counts) => (isDown ? Promise.reject(new Error('down')) : counts))
      .process('next', { onEvent: (_, { time, setTimer }) => void setTimer('soon', time + 8000), onTimer() {} });
  const rig = await Watched.start(reminding({ after }));
  await rig.at(5, 0, events('a', 1, 5));
  isDown = true;
  await expect(rig.at(20, 0, events('z', 20))).rejects.toThrow('down');
  expect((await ask(rig, { key: 'a' })).at(-1)).toMatch(/^upstream: Timer 'soon' .* waits for step 'seen'/);
});
