import { count, fixed, pipeline } from 'tidemark';
import { statusLines } from '../../../lib/tools/cli/status/status-text.ts';
import { Watcher } from '../../../lib/tools/dashboard/watcher.ts';
import { having, paying, reminding, ruled, sharing } from './ordered-pipelines.ts';
import { events, NOON, Watched } from './support.ts';

const heldBy = async (rig, options) => (await rig.status(options)).stages.at(-1).ordered;
const textOf = async (rig, options) => statusLines(await rig.status(options), [], 'memory').join('\n');

test('a process shows what waits, its state, its timers and its newest outputs', async () => {
  const rig = await Watched.start(reminding({ definition: { ttl: '30s' }, options: { partitions: 2 } }));
  await rig.at(10, 0, [...events('a', 1), ...having({ remind: 60 }, events('b', 2)), ...events('c', 9, 10)]);
  await rig.send(0, events('d', 10));
  const text = await textOf(rig);
  // The state of 'a' expires before the timer of 'b' fires, and that is no timer.
  expect(text).toContain(`Step 'seen', process with ttl 30s: watermark 2026-03-01T12:00:08Z, lag 2s
  elements waiting  3  2 in state, 1 in the logs, the oldest dated 2026-03-01T12:00:09Z
  keys with state   2
  keys with timers  1  the next is set for 2026-03-01T12:01:02Z

Output 'out': 2 delivered, 0 undelivered
  0s ago  "`);
  expect(text).toMatch(/To keep 99%: maxDelay '0s'\n/);
  expect(text).not.toMatch(/window|allowedLateness|grouping/);
  const { recent } = (await rig.status()).outputs[0];
  expect(recent).toContainEqual({ at: NOON + 10_000, key: '"b"', value: '1' });
});

test('an outer join counts its buffers, and those with no partner', async () => {
  const rig = await Watched.start(paying());
  rig.wait('10s');
  await rig.send(0, [...events('a', 2), ...events('z', 10)], rig.streams.payments);
  await rig.at(10, 0, [...events('a', 1), ...events('b', 3), ...events('z', 10)]);
  expect(await heldBy(rig)).toMatchObject({
    waiting: { stored: 2, inLogs: 0, oldest: NOON + 10_000 },
    kept: { label: 'elements buffered', count: 2 },
    timers: { label: 'unmatched so far', count: 1, next: NOON + 63_000 },
  });
});

test('a right that serves every key counts once, however many partitions have it', async () => {
  const rig = await Watched.start(ruled());
  rig.wait('10s');
  await rig.send(0, events(null, 1, 9), rig.streams.rules);
  await rig.at(10, 0, events('a', 5));
  await rig.send(0, events(null, 10), rig.streams.rules);
  expect(await heldBy(rig)).toMatchObject({
    waiting: { stored: 2, inLogs: 1, oldest: NOON + 5000 },
    kept: { label: 'rights in force', count: 1 },
    timers: null,
  });
});

test("an element that waits for its window's side is shown with its own time", async () => {
  const rig = await Watched.start(sharing());
  await rig.at(5, 0, events('a', 3, 4));
  expect(await heldBy(rig)).toMatchObject({ waitsFor: 'window', waiting: { stored: 2, oldest: NOON + 3000 } });
});

test('in the middle of a pass, each element counts once', async () => {
  const rig = await Watched.start(reminding(), { limits: { slots: 3 } });
  await rig.at(20, 0, events('a', 1, 1, 2, 2, 3, 3));
  await rig.send(0, events('a', 4, 5, 19, 20));
  const seen = new Set();
  rig.beforeCommit(async ({ sk }) => {
    if (!sk.startsWith('partition/')) return;
    const { stored, inLogs, oldest } = (await heldBy(rig)).waiting;
    const ofKey = (await heldBy(rig, { keys: ['"a"'] })).waiting.stored;
    seen.add(`${stored}=${ofKey} +${inLogs} from ${(oldest - NOON) / 1000}`);
  });
  await rig.fire();
  expect([...seen].slice(0, 3)).toEqual(['6=6 +4 from 1', '3=3 +4 from 2', '0=0 +4 from 4']);
});

test('with many keys, the counts and the next timer are exact from a few pages', async () => {
  const keys = 500;
  const rig = await Watched.start(reminding());
  const tag = 'x'.repeat(1500);
  const ofKeys = (second) =>
    Array.from({ length: keys }, (_, k) => ({ k, t: NOON + second * 1000, quiet: true, tag, remind: 100 }));
  await rig.at(10, 0, [...ofKeys(1).with(333, { k: 333, t: NOON + 1000, remind: 50 }), ...ofKeys(9)]);
  const { root } = (await rig.snapshot()).partition(0).stages['step/seen'];
  expect(Math.max(...root.map(({ height }) => height))).toBeGreaterThan(0);

  const unitsFor = async (budget) => {
    const before = rig.store.readUnits;
    return [await heldBy(rig, { budget }), rig.store.readUnits - before];
  };
  const [[few, fewUnits], [all, allUnits]] = [await unitsFor(600), await unitsFor(1e6)];
  for (const held of [few, all]) {
    expect(held).toMatchObject({
      waiting: { stored: keys, oldest: NOON + 9000, isFullyRead: true },
      kept: { count: keys, isFullyRead: true },
      timers: { next: NOON + 51_000 },
    });
  }
  expect([few.timers.isFullyRead, all.timers.isFullyRead, all.timers.count]).toEqual([false, true, keys]);
  expect(fewUnits).toBeLessThan(allUnits / 5);
  expect(await textOf(rig, { budget: 600 })).toMatch(/keys with timers +at least \d+ /);
  expect((await rig.why({ key: '444' })).join('\n')).toMatch(/element .* key 444 .*\n.*Timer .* key 444, set for/);
});

test('an output of p.setAside() says so', async () => {
  const rig = await Watched.start(
    reminding({
      after(results, p) {
        p.setAside().output('bad');
        return results;
      },
    }),
  );
  await rig.at(10, 0, [{ t: 'never' }, ...having({ bad: 'boom' }, events('a', 1)), ...events('a', 10)]);
  const text = await textOf(rig);
  expect(text).toContain("Output 'bad', from p.setAside(): 2 delivered, 0 undelivered");
  expect(text).toContain('Set aside in or after a step: 1 rejected, 0 late');
});

test('allowedLateness is offered only for an input that reaches no ordered step', async () => {
  const rig = await Watched.start(
    pipeline('test', (p) => {
      const counts = (name) => p.input(name).window(fixed('1s')).keyBy(String).combine(`${name}-n`, count());
      counts('plain').output('out');
      counts('strict')
        .keyBy(String)
        .process('after', { onEvent() {} })
        .output('other');
    }),
  );
  expect((await rig.status()).inputs.map(({ feedsOrdered }) => feedsOrdered)).toEqual([false, true]);
});

test("the page has an ordered step's rate and results, and no firings", async () => {
  const rig = await Watched.start(reminding());
  const watcher = new Watcher(rig.subject, 'memory', 1000);
  await watcher.picture();
  await rig.at(5, 0, events('a', 1, 1, 5));
  await rig.at(10, 0, events('a', 6, 7, 10));
  const { rates, results, firings, answers } = await watcher.picture();
  expect([rates['step/seen'], results.length, firings]).toEqual([0.5, 5, []]);
  expect(answers.map(({ code }) => code)).toEqual(['not-passed']);
});

test('of a stored block, only the elements that are left count', async () => {
  const rig = await Watched.start(reminding());
  await rig.at(3, 0, [...events('a', 1), ...events('b', 2), ...events('a', 3)]);
  await rig.at(4, 0, events('c', 4));
  expect((await heldBy(rig)).waiting).toMatchObject({ stored: 3, oldest: NOON + 2000 });
  expect((await heldBy(rig, { keys: ['"a"'] })).waiting).toMatchObject({ stored: 1, oldest: NOON + 3000 });
});
