import { gunzipSync, gzipSync } from 'node:zlib';
import {
  CreateBucketCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { fixed, pipeline } from 'tidemark';
import { s3Lookup, s3Output } from 'tidemark/s3';
import { localClientOptions } from '../../lib/connectors/emulators/emulators.ts';
import { inLanes } from '../../lib/connectors/lanes.ts';
import { withLookups } from '../../lib/lambda/lookups.ts';
import { Progress } from '../../lib/tools/cli/files/progress.ts';
import { BoundRig, passing, relayTo } from '../connectors/support.ts';
import { fromLines, scratch, tidemark, toLines } from '../support/cli.ts';
import { at, counting } from '../support/pipelines.ts';
import { ministack } from './servers.ts';

const Bucket = 'data';
const HOUR = 3_600_000;
const { folder, write } = scratch();
let server;
let relay;
let s3;

const clientOf = (url) => new S3Client({ ...localClientOptions(url), forcePathStyle: true, maxAttempts: 1 });
const put = (Key, Body) => s3.send(new PutObjectCommand({ Bucket, Key, Body }));

beforeAll(async () => {
  server = await ministack(folder);
  relay = await relayTo(server.url);
  s3 = clientOf(server.url);
  await s3.send(new CreateBucketCommand({ Bucket }));
});
beforeEach(() => Object.assign(relay, { fault: undefined, requests: [] }));
afterAll(() => Promise.all([relay.stop(), server.kill()]));

describe('as output', () => {
  const sinkTo = (prefix) => s3Output(`s3://${Bucket}/${prefix}`, { client: clientOf(relay.url) });

  /** Each object's folder and ids, in order. */
  async function stored(Prefix) {
    const objects = [];
    for (const { Key } of (await s3.send(new ListObjectsV2Command({ Bucket, Prefix }))).Contents ?? []) {
      const { Body } = await s3.send(new GetObjectCommand({ Bucket, Key }));
      const envelopes = fromLines(gunzipSync(await Body.transformToByteArray()).toString());
      objects.push(`${Key.replace(/[\da-f]{24}\.jsonl\.gz$/, '')} ${envelopes.map(({ time }) => time)}`);
    }
    return objects.sort();
  }

  test('panes go by the hour of their window, once, though a write is repeated after more have come', async () => {
    const job = counting({ windows: fixed('1h'), window: { outputTime: 'earliest' } });
    const rig = new BoundRig(job, { outputs: { out: sinkTo('panes') }, now: 30 * HOUR });
    await rig.send(0, at(1, HOUR, 25 * HOUR));
    await rig.fireAndCrash();
    await rig.send(0, at(26 * HOUR));
    await rig.fire();
    rig.wait('1m');
    await rig.fire();
    expect(await stored('panes/')).toEqual([
      'panes/dt=1970-01-01/hour=00/ 1',
      `panes/dt=1970-01-01/hour=01/ ${HOUR}`,
      `panes/dt=1970-01-02/hour=01/ ${25 * HOUR}`,
    ]);
  });

  test('a backlog goes in several writes, with no wait between them', async () => {
    const rig = new BoundRig(passing(), { outputs: { out: sinkTo('backlog') } });
    const padding = 'x'.repeat(7_000_000);
    for (let t = 0; t < 6; t++) await rig.send(0, [{ k: 'a', t, padding }]);
    await rig.fire();
    expect((await stored('backlog/')).map((object) => object.split(' ')[1])).toEqual(['0,1,2,3', '4,5']);
  });

  test('an outage delays elements, and neither loses nor repeats one', async () => {
    const rig = new BoundRig(passing(), { outputs: { out: sinkTo('a b?#/') } });
    for (const [t, fault] of ['down', 'lose the answer', undefined, undefined].entries()) {
      relay.fault = () => fault;
      await rig.send(0, at(t));
      await rig.fire();
      expect(await rig.deliveryFailure()).toEqual(fault && expect.stringMatching(/^Cannot write s3:\/\/data\//));
      rig.wait('1m');
    }
    expect(await stored('a b?#/')).toEqual(['0', '1,2', '3'].map((times) => `a b?#/dt=1970-01-01/hour=00/ ${times}`));
  });
});

describe('as batch input', () => {
  const job = write(
    'job.ts',
    `import { count, fixed, pipeline, sum } from 'tidemark';
    export default pipeline('total', (p) =>
      p.input('in', { time: () => '2024-04-02T00:00:00Z' }).window(fixed('1m')).combine('all', { count: count(), total: sum((e) => e.n) }).map(({ value }) => value).output('out'));`,
  );
  const cli = (...args) => tidemark(args, { env: { AWS_ENDPOINT_URL_S3: relay.url } });
  const run = (...prefixes) => cli('run', job, ...prefixes.flatMap((prefix) => ['--in', `s3://${Bucket}/${prefix}`]));
  const isGet = ({ url }) => url.includes('GetObject');
  const refusing = (code) => (request) =>
    isGet(request) && { status: 403, xml: `<Error><Code>${code}</Code><Message>No</Message></Error>` };

  beforeAll(async () => {
    await put('logs/', Buffer.alloc(0));
    await put('logs/_SUCCESS', 'not data');
    await put('logs/_spark_metadata/0', 'v1');
    await put('logs/_delta_log/00.json', toLines([{ n: 16 }]));
    await put('logs/_mine.jsonl', toLines([{ n: 32 }]));
    await put('logs/.a.crc', 'not data');
    await put('logs/a +%20?#.jsonl', toLines([{ n: 1 }]));
    await put('logs/day=2/b.gz', gzipSync(toLines([{ n: 2 }])));
    await put('logs/c.csv', 'n,name\n4,x\n');
    await put('logs-old/a.jsonl', toLines([{ n: 8 }]));
    await put('large.jsonl', toLines(Array.from({ length: 50_000 }, (_, n) => ({ n }))));
  });

  test.each([
    [['logs'], 3, 7],
    [['logs/', 'logs/c.csv'], 3, 7],
    [['logs/day='], 1, 2],
    [['logs-'], 1, 8],
    [['logs/_m'], 1, 32],
  ])('%j names %i records, each read once', async (prefixes, count, total) => {
    const { status, rows, stderr } = await run(...prefixes);
    expect({ status, rows: rows(), stderr }).toMatchObject({ status: 0, rows: [{ count, total }] });
  });

  test('replay and sql read it too, and a rejection names the object', async () => {
    await put('torn/a.jsonl', '{"n":1}\n{"n":\n');
    expect((await run('torn')).stderr).toContain('s3://data/torn/a.jsonl:2');
    expect((await cli('replay', job, '--in', 's3://data/logs')).rows()).toEqual([{ count: 3, total: 7 }]);
    const query = 'SELECT SUM(n) AS total FROM PCOLLECTION';
    expect((await cli('sql', query, '--in', 's3://data/logs')).rows()).toEqual([{ total: 7 }]);
  });

  test('Parquet is read too', async () => {
    await put('table.parquet', Buffer.from(parquetWriteBuffer({ columnData: [{ name: 'n', data: [3, 4] }] })));
    expect((await run('table.parquet')).rows()).toEqual([{ count: 2, total: 7 }]);
  });

  test('progress on a terminal does without the size of an object', () => {
    const shown = [];
    let now = 0;
    const progress = new Progress(['s3://data/large.jsonl'], {
      columns: 80,
      now: () => now,
      show: (text) => shown.push(text),
    });
    now = 1000;
    progress.advance(10, 2);
    expect(shown).toEqual(['2 records']);
  });

  test('a listing goes on past 1,000 objects', async () => {
    await inLanes(Array(1000).keys(), 8, (n) => put(`many/.${n}`, 'hidden'));
    await put('many/last.jsonl', toLines([{ n: 5 }]));
    expect((await run('many')).rows()).toEqual([{ count: 1, total: 5 }]);
  });

  test('a download that breaks is resumed, with no record twice', async () => {
    const faults = ['cut short', 'cut short'];
    relay.fault = (request) => isGet(request) && faults.pop();
    expect((await run('large.jsonl')).rows()).toEqual([{ count: 50_000, total: 1_249_975_000 }]);
    expect(relay.requests.filter(({ headers }) => headers.range)).toHaveLength(2);
  });

  test('an object that is replaced meanwhile fails the run', async () => {
    const body = (n) => toLines(Array(50_000).fill({ n }));
    await put('changing.jsonl', body(1));
    relay.fault = async (request) =>
      request.headers.range ? void (await put('changing.jsonl', body(2))) : isGet(request) && 'cut short';
    expect(await run('changing.jsonl')).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining('it was replaced while it was being read'),
    });
  });

  test.each([
    ['logs', () => 'down', /Cannot list s3:\/\/data\/logs/],
    ['logs', (request) => isGet(request) && 'down', /Cannot read s3:\/\/data\/logs\//],
    // S3 may answer 200 with XML that breaks off.
    [
      'logs',
      (request) => !isGet(request) && { edit: (xml) => xml.slice(0, xml.lastIndexOf('<Contents>')) },
      /Cannot list/,
    ],
    ['logs/c.csv', refusing('AccessDenied'), /Cannot read s3:\/\/data\/logs\/c.csv: .*s3:GetObject.*kms:Decrypt/],
    ['logs/c.csv', refusing('InvalidObjectState'), /c.csv: it is archived. Restore it/],
    ['nothing', undefined, /No object is under s3:\/\/data\/nothing/],
  ])('an outage or an empty prefix gives no result and says why (%#)', async (prefix, fault, message) => {
    relay.fault = fault;
    expect(await run(prefix)).toMatchObject({ status: 1, stdout: '', stderr: expect.stringMatching(message) });
  });
});

describe('as a lookup', () => {
  const job = pipeline('naming', (p) => {
    const names = p.lookup('names', { key: (row) => row.id });
    p.input('in')
      .map(({ id }) => names.get(id).name)
      .output('out');
  });
  const table = (name) => `id,name\na,${name}\nb,Other\n`;

  function deployed(key) {
    const plan = job.planWith(() => ({}));
    const rig = new BoundRig({ plan });
    const names = s3Lookup(`s3://${Bucket}/${key}`, { refresh: '1m', client: clientOf(relay.url) });
    const monitor = { warn() {}, error: (message) => rig.errors.push(message) };
    rig.ingestFunction = withLookups(plan, { names }, { clock: rig.clock, monitor }, rig.ingestFunction);
    return Object.assign(rig, {
      async nameAfter(duration) {
        rig.wait(duration);
        await rig.send(0, [{ id: 'a' }]);
        return (await rig.fire()).map(({ value }) => value).join();
      },
    });
  }

  test('it is asked for once a period, and downloaded only when it has changed', async () => {
    const { ETag } = await put('names/fresh.csv.gz', gzipSync(table('Ada')));
    const rig = deployed('names/fresh.csv.gz');
    expect([await rig.nameAfter(0), await rig.nameAfter('1m')]).toEqual(['Ada', 'Ada']);
    await put('names/fresh.csv.gz', gzipSync(table('Alan')));
    expect([await rig.nameAfter('59s'), await rig.nameAfter('1s')]).toEqual(['Ada', 'Alan']);
    expect(relay.requests.map(({ headers }) => headers['if-none-match'])).toEqual([undefined, ETag, ETag]);
    expect(rig.errors).toEqual([]);
  });

  test('a first load that fails has the batch retried, with nothing set aside', async () => {
    const rig = deployed('names/later.csv');
    const batch = rig.put(0, [{ id: 'a' }]);
    await expect(rig.ingest(batch)).rejects.toThrow(/^Lookup 'names' was not loaded\. Cannot read s3:.*s3:GetObject/);
    await put('names/later.csv', table('Ada'));
    await rig.ingest(batch);
    expect((await rig.fire()).map(({ value }) => value)).toEqual(['Ada']);
    expect(await rig.setAside()).toEqual([]);
  });

  test.each([
    ['a bad row', `${table('Bad')},Nobody\n`, undefined, /kept\.csv:4: `key` gave null/],
    ['an outage', table('New'), 'down', /Cannot read s3:/],
    ['half a download', table('New'), 'cut short', /Cannot read s3:/],
    ['no answer', table('New'), new Promise(() => {}), /took too long/],
  ])('after %s the last good rows stay, until a later refresh', async (_, content, fault, cause) => {
    await put('names/kept.csv', table('Ada'));
    const rig = deployed('names/kept.csv');
    await rig.nameAfter(0);
    await put('names/kept.csv', content);
    relay.fault = () => fault;
    rig.remainingMs = 4000;
    expect([await rig.nameAfter('1m'), await rig.nameAfter('1s')]).toEqual(['Ada', 'Ada']);
    expect(rig.errors).toEqual([expect.stringMatching(cause)]);

    relay.fault = undefined;
    await put('names/kept.csv', table('New'));
    expect(await rig.nameAfter('1m')).toBe('New');
  });
});
