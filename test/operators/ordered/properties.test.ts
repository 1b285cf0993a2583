import fc from 'fast-check';
import { PROPERTIES } from './properties.ts';

test.each([...PROPERTIES])('%s', (_, property) => fc.assert(property, { seed: 17, numRuns: 5 }));
