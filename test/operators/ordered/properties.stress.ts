import fc from 'fast-check';
import { PROPERTIES } from './properties.ts';

const seed = Number(process.env.PROPERTY_SEED ?? 18);

test.each([...PROPERTIES])('%s, on more cases', (_, property) => fc.assert(property, { seed, numRuns: 40 }));
