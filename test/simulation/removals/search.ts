import { runSeeds, UNCOMPRESSED } from '../variants.ts';
import { COMMITS } from './commits.ts';
import { ELEMENTS } from './elements.ts';
import { ORDERED } from './ordered.ts';
import { WATERMARKS } from './watermarks.ts';

/**
 * Each has the `edits` that take one rule out of the engine and bring its `fault` back, a `seed` (if any) that is known to
 * show that, and the `symptom` that tells the fault from an edit which only breaks the code.
 */
export const REMOVALS = [...WATERMARKS, ...ELEMENTS, ...COMMITS, ...ORDERED];

/** Gives the first of the seeds that fails with a removal's edits, if any does. Throws if they are not why it fails. */
export async function findFault({ name, edits, symptom, simulator = 'timed' }, first, count) {
  const [failure] = (await runSeeds(simulator, first, count, [...UNCOMPRESSED, ...edits])).failures;
  if (!failure) return undefined;
  const { seed, message, stack } = failure;
  const [unedited] = (await runSeeds(simulator, seed, 1, UNCOMPRESSED)).failures;
  if (unedited) throw new Error(`Seed ${seed} fails on the engine as it is: ${unedited.stack}`);
  if (!symptom.test(message)) throw new Error(`With ${name}, seed ${seed} fails, but not with ${symptom}: ${stack}`);
  return { seed, message };
}
