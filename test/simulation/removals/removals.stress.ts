import { findFault, REMOVALS } from './search.ts';

/** A change to the engine or the world may leave the known seed without the fault, so some more are tried. */
const SEEDS = 300;

const known = REMOVALS.filter(({ seed }) => seed !== undefined);
const unknown = REMOVALS.filter(({ seed }) => seed === undefined);

test.each(known)('a simulator finds $name', async (removal) => {
  expect(await findFault(removal, removal.seed, SEEDS)).toBeDefined();
});

test.each(unknown)('the edits of $name still apply, and break nothing else', async (removal) => {
  expect(await findFault(removal, 1, 3)).toBeUndefined();
});
