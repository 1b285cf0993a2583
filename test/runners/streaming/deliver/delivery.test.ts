import { count, fixed, pipeline } from 'tidemark';
import { Random } from '../../../../lib/runners/replay/faults/random.ts';
import { Rig } from '../../../support/rig.ts';

const passing = (options) => pipeline('test', (p) => p.input('in').output('out'), options);
const events = (length, shard) => Array.from({ length }, (_, n) => ({ shard, n }));

/** Gives its writes. */
function withSlowSink(rig, ms) {
  const writes = [];
  rig.sink = async (elements) => {
    rig.wait(ms);
    writes.push(elements.map(({ value }) => value));
  };
  return writes;
}

test("a hundred shards' small entries go in one write", async () => {
  const rig = new Rig(passing(), { shards: 100 });
  for (let shard = 0; shard < 100; shard++) await rig.send(shard, events(1, shard));
  const writes = withSlowSink(rig, 1500);
  await rig.fire();
  expect([writes.map(({ length }) => length), rig.stateItems()]).toEqual([[100], []]);
});

test.each([
  ['producers', 1],
  ['partitions', 16],
])('a slow sink ends each run in time, repeats nothing, and serves all %s in turn', async (_whom, partitions) => {
  const rig = new Rig(passing({ partitions }), { shards: 8 });
  rig.remainingMs = 60_000;
  for (let entry = 0; entry < 24; entry++) await rig.send(entry % 8, events(300, entry % 8));
  const writes = withSlowSink(rig, 20_000);
  for (let run = 0; run < 12; run++) {
    const startedAt = rig.clock.now();
    await rig.fire();
    expect(rig.clock.now() - startedAt).toBeLessThan(60_000);
  }
  expect([writes.flat().length, rig.stateItems()]).toEqual([7200, []]);
  expect(new Set(writes.slice(0, partitions === 1 ? 8 : 16).map(([{ shard }]) => shard)).size).toBe(8);
});

test.each([1, 2])('an element keeps its write id through failures and new entries, from seed %d', async (seed) => {
  const random = new Random(seed);
  const definition = pipeline('test', (p) => {
    const all = p.input('in', { time: (e) => e.t, maxDelay: 0 });
    const counts = all
      .window(fixed(10))
      .keyBy((e) => e.n)
      .combine('n', count());
    all.window(fixed(10)).union(counts).output('out');
  });
  const rig = new Rig(definition, { shards: 3, now: 10_000 });
  const writeIds = new Map();
  const contents = new Map();
  let failureRate = 0.3;
  rig.sink = async (elements, _output, id) => {
    const ids = elements.map((element) => element.id);
    for (const each of ids) writeIds.set(each, new Set([...(writeIds.get(each) ?? []), id]));
    contents.set(id, new Set([...(contents.get(id) ?? []), ids.join()]));
    if (random.chance(failureRate)) throw new Error('down');
  };
  rig.beforeCommit(({ sk }) => {
    if (sk.startsWith('delivery/') && random.chance(failureRate)) throw new Error('crashed');
  });
  for (let t = 0; t < 300; t += 10) {
    for (const shard of [0, 1, 2])
      await rig.send(
        shard,
        events(random.pick([1, 1, 40, 600])).map((event) => ({ ...event, t })),
      );
    await rig.fire().catch(() => {});
  }
  failureRate = 0;
  await rig.fire();
  expect(writeIds.size).toBe((await rig.counters()).emitted);
  expect([...writeIds.values(), ...contents.values()].filter(({ size }) => size > 1)).toEqual([]);
});

test('a run that loses a commit goes on to deliver what the winner did not see', async () => {
  const rig = new Rig(passing());
  await rig.send(0, ['first']);
  const { sink } = rig;
  rig.sink = async () => {
    rig.sink = sink;
    await rig.fire();
    await rig.send(0, ['second']);
  };
  await rig.fire();
  expect(rig.delivered.map(({ value }) => value)).toEqual(['first', 'second']);
});
