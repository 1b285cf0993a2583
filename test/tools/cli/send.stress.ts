import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { PutRecordCommand } from '@aws-sdk/client-kinesis';
import { startEmulators } from '../../../lib/connectors/emulators/emulators.ts';
import { createStream } from '../../../lib/connectors/emulators/resources.ts';
import { KinesisApi } from '../../../lib/connectors/kinesis/api.ts';
import { decodePayload } from '../../../lib/formats/payload/decode.ts';
import { failure, reply } from '../../connectors/kinesis/front.ts';
import { startProxy } from '../../deploy/recording-proxy.ts';
import { CLI, scratch, tidemark, toLines } from '../../support/cli.ts';

const { write } = scratch();
const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);
const linesUpTo = (count) => toLines(upTo(count).map((n) => ({ n })));
const TEN = write('ten.jsonl', linesUpTo(10));
let emulators;
let streams = 0;
beforeAll(async () => {
  emulators = await startEmulators();
});
afterAll(() => emulators.stop());

const described = (settings) => () => reply({ StreamDescriptionSummary: settings });
/** Text that gzip shrinks to no less than `bytes`. */
const noise = (bytes) => randomBytes(bytes).toString('base64');

/** Two shards. `faults[n](pass)` answers the first try at record n, and `put` the others in the stream's place. */
async function newStream(faults = {}, put = undefined) {
  const api = new KinesisApi(`stream-${++streams}`, emulators.kinesis);
  await createStream(emulators.kinesis, api.stream, 2);
  const recordsOf = async ({ ShardId }) => (await api.read(ShardId, {}, 10_000).next()).value.records;
  const records = async () => Promise.all((await api.listShards()).map(recordsOf));
  return {
    records,
    numbers: async () =>
      (await records()).map((shard) =>
        shard.flatMap(({ data }) => decodePayload(data).map((event) => event.value?.n ?? 'bad')),
      ),
    async send(...args) {
      const proxy = await startProxy(({ operation, input }, forward) => {
        const key = operation === 'PutRecord' ? /\d+/.exec(atob(input.Data))?.[0] : operation;
        const fault = faults[key] ?? ((pass) => pass());
        delete faults[key];
        return fault(() => (put && operation === 'PutRecord' ? put(input) : forward(emulators.endpoints.kinesis)));
      });
      return tidemark(['send', ...args, '--stream', api.stream, '--endpoint', proxy.endpoint]).finally(proxy.stop);
    },
  };
}

const DEALT = [
  [1, 3, 5, 7, 9],
  [2, 4, 6, 8, 10],
];

test('records stay in order and go once, through throttling, lost requests and lost answers', async () => {
  const loseAnswer = (pass) => pass().then(() => undefined);
  const stream = await newStream({
    1: loseAnswer,
    3: () => failure(400, 'ProvisionedThroughputExceededException'),
    5: () => undefined,
    6: (pass) => pass().then(() => failure(500, 'InternalFailure')),
  });
  const { status, stderr } = await stream.send(TEN);
  expect(status).toBe(0);
  expect(stderr).toMatch(/sent \d+ \(\d+\/s\), at .*ten.jsonl:\d+\n.*sent 10 to \S+ \(2 shards\)/s);
  expect(await stream.numbers()).toEqual(DEALT);
});

test('a send that is refused says what to skip, and going on from there sends each record once', async () => {
  const stream = await newStream({ 5: () => failure(400, 'AccessDeniedException') });
  const { status, stderr } = await stream.send(TEN);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/ten.jsonl:5: AccessDeniedException\n.* --skip 1-4,6\n/)]);
  expect((await stream.send(TEN, '--skip', '1-4,6')).status).toBe(0);
  expect(await stream.numbers()).toEqual([
    [1, 3, 5, 8, 10],
    [2, 4, 6, 7, 9],
  ]);
});

test('a write that can be neither confirmed nor ruled out is not repeated', async () => {
  const stream = await newStream({ 3: () => undefined, GetShardIterator: () => failure(400, 'AccessDeniedException') });
  const { status, stderr } = await stream.send(TEN);
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/If it is there, 3 belongs in --skip too.\n.* --skip 1-2,4\n/),
  ]);
});

test('an interrupted send finishes the writes under way, and says what to skip', async () => {
  const stream = `stream-${++streams}`;
  await createStream(emulators.kinesis, stream, 1);
  const args = [CLI, 'send', TEN, '--stream', stream, '--rate', '0.001'];
  const proxy = await startProxy(({ operation }, forward) => {
    if (operation === 'PutRecord') child.kill('SIGINT');
    return forward(emulators.endpoints.kinesis);
  });
  const child = spawn(process.execPath, [...args, '--endpoint', proxy.endpoint]);
  const [stderr, [status]] = await Promise.all([text(child.stderr), once(child, 'close')]).finally(proxy.stop);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/Interrupted.\n.* --skip 1\n/)]);
});

test('a stream that lists no open shard is an error', async () => {
  const stream = await newStream({ ListShards: () => ({ status: 200, headers: {}, body: '{"Shards":[]}' }) });
  expect(await stream.send(TEN)).toMatchObject({ status: 1, stderr: expect.stringContaining('no open shard') });
});

test('it stops at a line that no record can hold', async () => {
  const stream = await newStream();
  const file = write('long.jsonl', linesUpTo(3) + toLines([{ n: noise(3 * 2 ** 19) }, { n: 5 }]));
  const { status, stderr } = await stream.send(file);
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(
      /long.jsonl:4: it is 2,097,160 bytes.*raise its maximum record size.*add 4 to --skip.\n.* 1-3\n/,
    ),
  ]);
  expect(await stream.numbers()).toEqual([[1, 3], [2]]);
});

test('a line that the stream cannot take as it is goes gzipped', async () => {
  const stream = await newStream();
  const { status } = await stream.send(write('padded.jsonl', toLines([{ n: 1, padding: 'x'.repeat(7 * 2 ** 20) }])));
  expect([status, await stream.numbers()]).toEqual([0, [[1], []]]);
});

test('a stream that takes 10 MiB gets long lines, but no record that Lambda would divert', async () => {
  const taken = [];
  const stream = await newStream({ DescribeStreamSummary: described({ MaxRecordSizeInKiB: 10_240 }) }, ({ Data }) =>
    reply({ ShardId: 'shardId-000000000000', SequenceNumber: String(taken.push(Buffer.from(Data, 'base64'))) }),
  );
  const events = [2, 4, 5].map((mebibytes) => ({ n: noise(mebibytes * 2 ** 20) }));
  const { status, stderr } = await stream.send(write('large.jsonl', toLines(events)));
  expect([status, stderr]).toEqual([1, expect.stringMatching(/large.jsonl:3: .*Lambda delivers.*\n.* --skip 1-2\n/)]);
  taken.sort((a, b) => a.length - b.length);
  expect(taken.map((data, index) => decodePayload(data)[0].value.n === events[index].n)).toEqual([true, true]);
  expect(taken.map((data) => [data[0] === 0x7b, data.length < 4.5 * 2 ** 20])).toEqual([
    [true, true],
    [false, true],
  ]);
});

test.each([
  ['says so', described({ RecordDistributionStrategy: 'AUTO' }), /one record at a time/],
  ['may not be described', () => failure(400, 'AccessDeniedException'), /2 shards/],
])('a stream that picks the shards and %s gets each record once through lost answers', async (_name, summary, note) => {
  const loseAnswer = (pass) => pass().then(() => undefined);
  const faults = { DescribeStreamSummary: summary, 1: loseAnswer, 4: () => undefined, 5: loseAnswer };
  const stream = await newStream(faults, async (input) => {
    const Data = Buffer.from(input.Data, 'base64');
    // Never the shard that a writer would ask for.
    const ExplicitHashKey = JSON.parse(Data).n % 2 === 1 ? String(2n ** 128n - 1n) : '0';
    return reply(await emulators.kinesis.send(new PutRecordCommand({ ...input, Data, ExplicitHashKey })));
  });
  expect(await stream.send(TEN)).toMatchObject({ status: 0, stderr: expect.stringMatching(note) });
  expect(await stream.numbers()).toEqual(DEALT.toReversed());
});

test('--pack puts many lines in a record, and a broken one alone', async () => {
  const stream = await newStream();
  await stream.send(write('many.jsonl', `${linesUpTo(9000)}{"n":\n{"n":9001}\n`), '--pack');
  expect((await stream.records()).flat()).toHaveLength(7);
  const shards = await stream.numbers();
  expect(shards.flat().filter((n) => n === 'bad')).toHaveLength(1);
  const good = shards.map((shard) => shard.filter((n) => n !== 'bad'));
  for (const shard of good) expect(shard).toEqual(shard.toSorted((a, b) => a - b));
  expect(good.flat().sort((a, b) => a - b)).toEqual(upTo(9001));
});

test.each([[['--skip', '4-2']], [['--endpoint', 'localhost']], [[]]])('send %j is wrong usage', async (args) => {
  expect((await tidemark(['send', TEN, '--service', write('empty/x', '').slice(0, -2), ...args])).status).toBe(2);
});
