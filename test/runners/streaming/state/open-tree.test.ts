import { MemoryStore } from '../../../../lib/connectors/memory/store.ts';
import { END_OF_TIME } from '../../../../lib/model/time.ts';
import { VirtualClock } from '../../../../lib/runners/replay/backends/virtual-clock.ts';
import { Random } from '../../../../lib/runners/replay/faults/random.ts';
import { Attempt } from '../../../../lib/runners/streaming/state/attempt.ts';
import { allPages } from '../../../../lib/runners/streaming/state/page-tree.ts';
import { Table } from '../../../../lib/runners/streaming/state/table.ts';
import { TreeState } from '../../../../lib/runners/streaming/state/tree-state.ts';

const nameOf = (number) => String(number).padStart(6, '0');

async function allIn(from, next) {
  const all = [];
  for (let listing = { next: from }; listing.next !== undefined; all.push(...listing.names))
    listing = await next(listing.next);
  return all;
}

test.each([1, 2])('it equals a map through commits, stays low, and leaves no page behind: seed %s', async (seed) => {
  const random = new Random(seed);
  const store = new MemoryStore();
  const table = new Table(store, 'test', new VirtualClock());
  const model = new Map();
  let head = { version: 0, tails: {}, root: [] };
  for (let commit = 0; commit < 60; commit++) {
    const attempt = new Attempt(table, 'owner', head);
    const state = new TreeState(attempt, head.root);
    const slots = state.open(200, () => {});
    // Like a queue: names come in near a front that moves on, and go from the back.
    const front = commit * 200;
    const oldest = commit < 10 ? [] : [...model.keys()].sort().slice(0, commit < 45 ? 60 : 600);
    for (const name of [
      ...oldest,
      ...Array.from({ length: commit < 45 ? 150 : 0 }, () => nameOf(front + random.between(0, 2000))),
    ]) {
      await slots.load([name], 1);
      expect(slots.get(name)).toEqual(model.get(name));
      const slot = {
        eventTimer: random.between(0, 99),
        clockTimer: END_OF_TIME,
        hold: END_OF_TIME,
        state: random.chance(0.1) ? 'large'.repeat(50) : commit,
      };
      for (const target of [slots, model]) oldest.includes(name) ? target.delete(name) : target.set(name, slot);
    }

    const [from, before] = [nameOf(random.between(0, front)), nameOf(front + random.between(0, 3000))];
    const inRange = [...model.keys()].filter((name) => name >= from && name < before).sort();
    const isDue = ({ eventTimer }) => eventTimer < 3;
    expect(await allIn(from, (next) => slots.find(next, before, isDue))).toEqual(
      inRange.filter((name) => isDue(model.get(name))),
    );
    if (commit % 10 === 0)
      expect(await allIn(from, (next) => slots.load([next], 1).then(() => slots.list(next, before, 3)))).toEqual(
        inRange,
      );

    slots.close();
    head = await attempt.commit({ root: state.root });
    expect(Math.max(0, ...head.root.map(({ height }) => height))).toBeLessThan(4);
    expect(store.everything()).toHaveLength(1 + (await allPages(table, 'owner', head.root)).length);
  }
  expect([model.size, head.root]).toEqual([0, []]);
});

test("it reads ahead no more than a share of the commit's bytes, and many pages at once if they are small", async () => {
  const store = new MemoryStore();
  const names = Array.from({ length: 60 }, (_, number) => nameOf(number));
  const random = new Random(1);
  const noise = () => Array.from({ length: 200 }, () => random.between(0, 1e9));
  const first = new Attempt(new Table(store, 'test', new VirtualClock()), 'owner', { version: 0, tails: {} });
  const written = new TreeState(first, []);
  const slots = written.open(200, () => {});
  for (const name of names)
    slots.set(name, { eventTimer: 1, clockTimer: END_OF_TIME, hold: END_OF_TIME, state: noise() });
  slots.close();
  const head = await first.commit({ root: written.root });

  async function loadedWith(commitBytes) {
    const attempt = new Attempt(new Table(store, 'test', new VirtualClock()), 'owner', head);
    const open = new TreeState(attempt, head.root, commitBytes).open(200, () => {});
    await open.load(names, 1);
    await open.load(
      names.filter((name) => !open.isLoaded(name)),
      1,
    );
    return names.filter((name) => open.isLoaded(name)).length;
  }
  // A page takes about 1,000 bytes.
  expect(await loadedWith(16_000)).toBeLessThanOrEqual(6);
  expect(await loadedWith(16_000_000)).toBeGreaterThanOrEqual(50);
});
