import { count, fixed, pipeline } from 'tidemark';
import { replay } from 'tidemark/testing';
import { fromLines, scratch, tidemark } from '../support/cli.ts';

const T = Date.parse('2024-05-01T00:00:00Z');
const job = (shape) =>
  pipeline('test', (p) => {
    p.input('in', { time: (e) => T + e.t, maxDelay: 0 })
      .window(fixed(10))
      .combine('n', count())
      .map(({ value }) => (value === 2 ? undefined.pane : value))
      .output('counts');
    p.setAside().map(shape).output('aside');
  });
const sent = [{ t: 1 }, { t: 2 }, { t: 'x' }, { t: 11 }, { t: 3 }];

test.each([undefined, 1, 2, 3])(
  'each rejected record, late record and pane comes once, with faults %s',
  async (faults) => {
    const { outputs, report } = await replay(
      job(({ kind, payload }) => `${kind} ${payload}`),
      sent,
      { batchSize: 2, faults },
    );
    expect(outputs.aside.map(({ value }) => value).sort()).toEqual([
      'late {"t":3}',
      'rejected {"key":null,"value":2}',
      'rejected {"t":"x"}',
    ]);
    expect(report).toMatchObject({ read: 5, aggregated: 3, rejected: 2, late: 1, emitted: 4 });
  },
);

test('a callback that changes a record and throws loses nothing, and is not given its own failure', async () => {
  const spoil = (record) => {
    record.payload = 'changed';
    throw new Error('no');
  };
  const { outputs, rejected } = await replay(job(spoil), [{ t: 1 }, { t: 'x' }]);
  expect(outputs.aside).toEqual([]);
  expect(rejected).toMatchObject([
    { payload: '{"t":"x"}' },
    { position: { step: 'p.setAside()' }, reason: 'map #2: no' },
  ]);
});

test('tidemark run sends them to their output, and exits with 0', async () => {
  const { write, path } = scratch();
  write('in.jsonl', '{"email":"a@example.com","plan":"free"}\n{"email":\n');
  const run = await tidemark([
    'run',
    'examples/invalid-records.ts',
    '--in',
    path('in.jsonl'),
    '--out',
    `valid=${path('valid.jsonl')}`,
  ]);
  expect(run.status).toBe(0);
  expect(fromLines(run.stdout)).toEqual([{ payload: '{"email":', reason: expect.stringContaining('JSON') }]);
});
