import { parquetWriteBuffer } from 'hyparquet-writer';
import { RANGE_BYTES } from '../../../lib/runners/batch/ranges.ts';
import { scratch, tidemark, toLines } from '../../support/cli.ts';

const { folder, read, write } = scratch();
const run = (args, input) => tidemark(args.split(' '), { cwd: folder, input });

beforeAll(() => {
  write(
    'job.mjs',
    `import { pipeline } from 'tidemark';
    const validate = (value) => (typeof value.zip === 'string' ? { value } : { issues: [{ message: 'text', path: ['zip'] }] });
    export default pipeline('towns', (p) => {
      const towns = p.lookup('towns', { key: (row) => row.zip, schema: { '~standard': { validate } } });
      p.input('in', { time: (e) => towns.get(e.zip) && 1 }).map((e) => towns.get(e.zip).town).output('out');
    });`,
  );
  write('in.jsonl', toLines([{ zip: '10115' }]));
  write('towns.csv', 'zip,town\n10115,Berlin\n');
  const columnData = [
    { name: 'zip', data: ['10115'] },
    { name: 'town', data: ['Berlin'] },
  ];
  write('towns.parquet', Buffer.from(parquetWriteBuffer({ columnData })));
  write('bad.jsonl', toLines([{ zip: '1' }, { zip: 2 }]));
  const later = { input: 'towns', add: [{ zip: '80331', town: 'Munich' }] };
  write('script.jsonl', toLines([later, { add: [{ zip: '10115' }, { zip: '80331' }] }]));
});

test.concurrent.each([
  ['run job.mjs --in in.jsonl --in towns=towns.csv --format json --date-order dmy', ['Berlin']],
  ['replay job.mjs --in in.jsonl --in towns=towns.parquet --time-zone Europe/Berlin', ['Berlin']],
  ['replay job.mjs --script script.jsonl --in towns=towns.csv', ['Berlin', 'Munich']],
])('%s', async (args, rows) => {
  const result = await run(args);
  expect(result.stderr).toMatch(/^read \d, rejected 0, late 0, emitted \d\n$/);
  expect(result.rows()).toEqual(rows);
});

test.concurrent.each([
  ['run job.mjs --in in.jsonl', 2, "Lookup 'towns' has no files. Add --in towns=PATH."],
  ['run job.mjs --in - --in towns=-', 2, 'only one input or lookup'],
  ['run job.mjs --in in.jsonl --in towns=towns.csv --out towns.csv', 2, 'both read and written'],
  ['run job.mjs --in in.jsonl --in towns=bad.jsonl', 1, "Lookup 'towns' was not loaded. bad.jsonl:2: it does not fit"],
])('%s is refused', async (args, status, message) =>
  expect(await run(args)).toMatchObject({ status, stdout: '', stderr: expect.stringContaining(message) }),
);

test('worker threads get the rows that came on standard input', async () => {
  write(
    'threads.mjs',
    `import { existsSync, writeFileSync } from 'node:fs';
    import { setTimeout as sleep } from 'node:timers/promises';
    import { isMainThread } from 'node:worker_threads';
    import { pipeline } from 'tidemark';
    export default pipeline('threads', (p) => {
      const towns = p.lookup('towns', { key: (row) => row.zip });
      p.input('in').mapBatch(async (events) => {
        // The main thread waits, so that a worker is sure to get a share.
        if (!isMainThread) writeFileSync('helped', 'yes');
        while (!existsSync('helped') && process.uptime() < 60) await sleep(10);
        return events.map((e) => towns.get(e.zip).town);
      }).output('out');
    });`,
  );
  const events = Array(2000).fill({ zip: 1, padding: 'x'.repeat(RANGE_BYTES / 900) });
  write('large.jsonl', toLines(events));
  const result = await run('run threads.mjs --in large.jsonl --in towns=- --workers 2', 'zip,town\n1,Berlin\n');
  expect(result.rows()).toEqual(events.map(() => 'Berlin'));
  expect(read('helped')).toBe('yes');
});
