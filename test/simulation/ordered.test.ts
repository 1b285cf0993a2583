import { runSeeds, TINY_PAGES, UNCOMPRESSED } from './variants.ts';

const MET = [
  ...['process', 'intervalJoin', 'asOfJoin', 'withSide', 'group'],
  ...['callback threw', 'bad element in a lookup', 'lookup down', 'copy'],
  ...['crash', 'lost answer', 'split', 'merge'],
];

test.concurrent('18 ordered seeds keep every promise with tiny pages, and meet every kind of step', async () => {
  const { passed, failures, struck } = await runSeeds('ordered', 1, 18, [...UNCOMPRESSED, ...TINY_PAGES]);
  expect({ passed, failures }).toEqual({ passed: 18, failures: [] });
  expect(MET.filter((what) => !struck[what])).toEqual([]);
});

test.concurrent('2 generated pipelines give the rows of plain loops in a batch run and in a replay with faults', async () => {
  const { passed, failures } = await runSeeds('replayed', 1, 2, TINY_PAGES);
  expect({ passed, failures }).toEqual({ passed: 2, failures: [] });
});
