import { DeleteStreamCommand, ListStreamsCommand } from '@aws-sdk/client-kinesis';
import { count, fixed, pipeline } from 'tidemark';
import { kinesisInput } from '../../lib/connectors/kinesis.ts';
import { MemoryStream } from '../../lib/connectors/memory-stream.ts';
import { toMessageRecord } from '../../lib/connectors/message-record.ts';
import { startEmulators } from '../../lib/local/emulators.ts';
import { createStream, waitUntil } from '../../lib/local/resources.ts';
import { at } from '../support/pipelines.ts';
import { Rig } from '../support/rig.ts';

const reading = (input, options) =>
  pipeline(
    'test',
    (p) =>
      p
        .input(input, { time: (e) => e.t, maxDelay: 0 })
        .window(fixed(10))
        .combine('n', count())
        .output('out'),
    options,
  );

describe('a stream that was deleted and made again', () => {
  async function replaced() {
    const rig = new Rig(reading('in'), { now: 1000 });
    await rig.send(0, at(1, 12, 13));
    await rig.fire();
    rig.wait('5m');
    // The same name and shard, numbered from the start.
    rig.streams.in = Object.assign(new MemoryStream('in'), { identity: 'another' });
    rig.streams.in.addShard();
    rig.deploy(reading('in'));
    return rig;
  }

  test('is reported by both functions, and its records are not taken for duplicates', async () => {
    const rig = await replaced();
    const wayOut = /not reading the stream that its positions belong to.*retired: \['in'\]/;
    await expect(rig.send(0, at(14))).rejects.toThrow(wayOut);
    await expect(rig.fire()).rejects.toThrow(wayOut);
  });

  test('closes no window by its silence, and is read under a new name into the windows that were open', async () => {
    const rig = await replaced();
    for (const _ of [1, 2]) await rig.fire().catch(() => {});
    rig.deploy(reading('in-2', { retired: ['in'] }));
    await rig.send(0, at(2, 14, 20));
    expect(await rig.panes()).toEqual(['null [10,20) on-time 3']);
    expect(await rig.setAside()).toMatchObject([{ kind: 'late', payload: '{"k":"a","t":2}' }]);
  });
});

describe.each([
  ['below', []],
  ['above', at(1, 1, 1, 1, 1)],
])('another stream, whose sequence numbers are %s the position', (_where, filler) => {
  test('is refused, and going back loses nothing', async () => {
    const rig = new Rig(reading('in'), { now: 1000 });
    const [own, other] = [rig.stream, Object.assign(new MemoryStream('in'), { identity: 'another' })];
    rig.put(other.addShard(), filler, other);
    const foreign = rig.put(0, at(3), other);
    await rig.send(0, at(1, 2));
    const waiting = rig.put(0, at(4, 10));

    rig.streams.in = other;
    rig.deploy(reading('in'));
    await expect(rig.ingest(foreign)).rejects.toThrow('not reading the stream that its positions belong to');
    rig.streams.in = own;
    rig.deploy(reading('in'));
    await rig.ingest(waiting);
    expect(await rig.panes()).toEqual(['null [0,10) on-time 3']);
  });
});

test('an input that is renamed on the same stream is refused, since a retried batch would count twice', async () => {
  const rig = new Rig(reading('in'), { now: 1000 });
  const batch = rig.put(0, at(1));
  await rig.ingest(batch);
  rig.streams.renamed = rig.streams.in;
  rig.deploy(reading('renamed', { retired: ['in'] }));
  await expect(rig.ingest(batch)).rejects.toThrow(/Call it 'in' again, and put 'renamed' in `retired`/);

  rig.deploy(reading('in', { retired: ['renamed'] }));
  await rig.ingest(batch);
  await rig.send(0, at(10));
  expect(await rig.panes()).toEqual(['null [0,10) on-time 1']);
});

test('a forwarded message that comes again on the stream that replaced its own counts once', async () => {
  const rig = new Rig(reading('in'), { now: 1000 });
  const message = toMessageRecord('0123456789abcdef', 900, Buffer.from(JSON.stringify({ t: 1 })));
  await rig.send(0, [message]);
  rig.deploy(reading('in-2', { retired: ['in'] }));
  await rig.send(0, [...at(2), message, ...at(10)]);
  expect(await rig.panes()).toEqual(['null [0,10) on-time 2']);
});

test('records that share a sequence number are refused', async () => {
  const rig = new Rig(reading('in'), { now: 1000 });
  const batch = rig.put(0, at(1, 2));
  const records = batch.records.map((record) => ({ ...record, sequence: batch.records[1].sequence }));
  await expect(rig.ingest({ ...batch, records })).rejects.toThrow('without an enhanced fan-out consumer');
  expect(await rig.counters()).toMatchObject({ read: 0 });
});

test('a Kinesis stream made again under its name has another identity', async () => {
  const { kinesis: client, stop } = await startEmulators();
  try {
    const identity = async () => (await kinesisInput('events', { client }).describe()).identity;
    await createStream(client, 'events', 1);
    const [first, createdAt] = [await identity(), Date.now()];
    expect(await identity()).toBe(first);
    // This text is stored.
    expect(first).toMatch(/^events of \d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/);
    await client.send(new DeleteStreamCommand({ StreamName: 'events' }));
    // Creation times are whole seconds.
    await waitUntil(
      'the deletion',
      async () =>
        (await client.send(new ListStreamsCommand())).StreamNames.length === 0 && Date.now() > createdAt + 1000,
    );
    await createStream(client, 'events', 1);
    expect(await identity()).not.toBe(first);
  } finally {
    await stop();
  }
});
