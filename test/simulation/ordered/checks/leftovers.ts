import { allPages } from '../../../../lib/runners/streaming/state/page-tree.ts';
import { pageKeys } from '../../../../lib/runners/streaming/state/pages.ts';
import { expectThat } from '../../timed/checks/panes.ts';

/** Hours after the last record, the table may hold only the state that has no expiry, and the pages that it is on. */
export async function checkLeftovers(sim, table, snapshot, expected) {
  const heads = snapshot.partitions(sim.blueprint);
  const inUse = new Set();
  for (const [{ name }, { slots }] of expected) {
    let kept = 0;
    for (const [owner, { stages }] of heads) {
      const root = Object.entries(stages).find(([id]) => id.endsWith(`/${name}`))?.[1].root ?? [];
      for (const ref of root) kept += ref.slots;
      for (const ref of await allPages(table, owner, root))
        for (const { pk, sk } of pageKeys(table, owner, ref)) inUse.add(`${pk} ${sk}`);
    }
    expectThat(kept === slots, () => `'${name}' was left with ${kept} slots, and should have ${slots}`);
  }
  const garbage = sim.table
    .everything()
    .find(({ pk, sk }) => !/\/(heads|set-aside|witness)$/.test(pk) && !inUse.has(`${pk} ${sk}`));
  expectThat(!garbage, () => `${garbage.pk} ${garbage.sk} was left in the table`);
}
