import { gzipSync } from 'node:zlib';
import { pipeline } from 'tidemark';
import { fileLookup, ingestHandler, triggerHandler } from 'tidemark/lambda';
import { s3Lookup } from 'tidemark/s3';
import { toKinesisEvent } from '../../lib/connectors/kinesis/event.ts';
import { withLookups } from '../../lib/lambda/lookups.ts';
import { VirtualClock } from '../../lib/runners/replay/backends/virtual-clock.ts';
import { SILENT_MONITOR } from '../../lib/runners/streaming/ports.ts';
import { scratch } from '../support/cli.ts';
import { Rig } from '../support/rig.ts';

const { path, write } = scratch();
const CONTEXT = { getRemainingTimeInMillis: () => 2000 };

/** Its steps run in the trigger function because of the `dedupe`, and its `time` in the ingest function. */
const job = pipeline('naming', (p) => {
  const names = p.lookup('names', { key: (row) => row.id });
  p.input('in', { time: ({ id, t }) => names.get(id) && t, dedupe: { by: ({ t }) => t, within: '1s' } })
    .map(({ id }) => names.get(id).name)
    .output('out');
});

function deployed(lookups) {
  const rig = new Rig(job, { now: Date.now() });
  const bindings = { store: rig.store, inputs: rig.streams, lookups, outputs: { out: { write: rig.sink } } };
  return { rig, ingest: ingestHandler(job, bindings), trigger: triggerHandler(job, bindings) };
}

beforeAll(() => Object.assign(process.env, { POWERTOOLS_LOG_LEVEL: 'SILENT', POWERTOOLS_METRICS_DISABLED: 'true' }));

test('a batch fails until the file can be loaded, and then counts in full', async () => {
  const { rig, ingest, trigger } = deployed({ names: fileLookup(path('names.csv.gz'), { decimal: 'comma' }) });
  const { stream, shard, records } = rig.put(0, [{ id: 'a', t: Date.now() }]);
  const event = toKinesisEvent(stream.arn, shard, records);

  await expect(ingest(event, CONTEXT)).rejects.toThrow(
    /^Lookup 'names' was not loaded\. Cannot read .*Put it in the zip/,
  );
  write('names.csv.gz', gzipSync('id;name\na;1,250\n;2\n'));
  await expect(ingest(event, CONTEXT)).rejects.toThrow(/names\.csv\.gz:3: `key` gave null/);
  await expect(trigger({}, CONTEXT)).rejects.toThrow("Lookup 'names' was not loaded");
  expect(rig.memory.everything()).toEqual([]);

  write('names.csv.gz', gzipSync('id;name\na;1,250\n'));
  await ingest(event, CONTEXT);
  await trigger({}, { getRemainingTimeInMillis: () => 600 });
  expect(rig.delivered.map(({ value }) => value)).toEqual([1.25]);
  expect(await rig.setAside()).toEqual([]);
});

test('a refresh waits until no invocation is at work', async () => {
  const plan = job.planWith(() => ({}));
  const names = { ...fileLookup(write('names.jsonl', '{"id":1,"name":"old"}')), refreshMs: 0 };
  const environment = { clock: new VirtualClock(), monitor: SILENT_MONITOR };
  environment.clock.advanceTo(0);
  const invoke = withLookups(plan, { names }, environment, async (meanwhile) => {
    await meanwhile?.();
    return plan.lookups[0].get(1).name;
  });
  const changeAndInvoke = () => {
    write('names.jsonl', '{"id":1,"name":"new"}');
    return invoke(undefined, CONTEXT);
  };
  expect(await invoke(changeAndInvoke, CONTEXT)).toBe('old');
  expect(await invoke(undefined, CONTEXT)).toBe('new');
});

test.each([
  [() => deployed(undefined), "Nothing is bound to lookup 'names' of pipeline 'naming'"],
  [() => deployed({ names: 'names.csv' }), "'names.csv' is bound to lookup 'names'"],
  [() => deployed({ name: fileLookup('a') }), "has no lookup 'name'. The lookups are 'names'."],
  [() => fileLookup(undefined), "Give a path from the service's folder"],
  [() => fileLookup('s3://bucket/names.csv'), 'use s3Lookup'],
  [() => fileLookup('a', { format: 'xml' }), 'format of fileLookup'],
  [() => fileLookup('a', { headerLine: 0 }), 'headerLine of fileLookup'],
  [() => s3Lookup('s3://bucket/names/'), 'Name one object'],
  [() => s3Lookup('s3://bucket/names.csv', { refresh: 'often' }), '`refresh` of s3Lookup'],
])('%s is refused', (call, message) => expect(call).toThrow(message));
