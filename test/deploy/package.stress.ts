import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundleHandler } from '../../lib/tools/local/bundle.ts';
import { refuseUnsafeMappings } from '../../lib/tools/local/mapping-rules.ts';
import { toService } from '../../lib/tools/local/service.ts';
import { inputOutput } from '../../lib/tools/local/settings.ts';
import { ROOT, scratch, tidemark } from '../support/cli.ts';
import { newService, serverless, succeeding } from './service.ts';

const { path, read, write } = scratch();
const ARN = 'arn:aws:kinesis:eu-west-1:123456789012:stream/clicks';

describe("the repository's stack, packaged on an existing stream", () => {
  let template;
  const ofType = (type) => Object.values(template.Resources).filter(({ Type }) => Type === `AWS::${type}`);
  beforeAll(async () => {
    await succeeding(
      serverless(ROOT, ['package', '--stage=prod', `--param=existingStream=${ARN}`, '--package', path('out')]),
    );
    template = JSON.parse(read('out/cloudformation-template-update-stack.json'));
  });

  test('reads that stream, keeps failed batches in the bucket, and makes no stream of its own', () => {
    expect(ofType('Lambda::EventSourceMapping').map((mapping) => mapping.Properties)).toMatchObject([
      {
        EventSourceArn: ARN,
        DestinationConfig: { OnFailure: { Destination: { 'Fn::GetAtt': ['FailureBucket', 'Arn'] } } },
      },
    ]);
    expect(template.Conditions[template.Resources.VisitsStream.Condition]).toEqual({ 'Fn::Equals': [ARN, ''] });
    expect(template.Outputs.TidemarkInputvisits).toEqual({ Value: ARN });
    expect(JSON.stringify(template.Resources)).not.toContain('["VisitsStream"');
  });

  test('has no endpoint, and no name that another service or stage could share', () => {
    expect(Object.values(template.Resources).filter(({ Type }) => /Url|ApiGateway|LoadBalanc/.test(Type))).toEqual([]);
    const names = Object.values(template.Resources).flatMap(({ Properties = {} }) =>
      Object.entries(Properties).filter(([key, value]) => /(?<!Metric)Name$/.test(key) && typeof value === 'string'),
    );
    expect(names.length).toBeGreaterThan(0);
    expect(names.filter(([, name]) => !name.includes('tidemark-traffic-prod-'))).toEqual([]);
  });

  test('alarms on metrics that the functions publish, under the name they publish them', () => {
    const published = readFileSync(join(ROOT, 'lib/runners/streaming/ports.ts'), 'utf8');
    const own = ofType('CloudWatch::Alarm').filter(({ Properties }) => Properties.Namespace === 'Tidemark');
    expect(own).toHaveLength(7);
    for (const { Properties: alarm } of own) {
      expect(published).toContain(`'${alarm.MetricName}'`);
      expect(alarm.Dimensions).toEqual([{ Name: 'service', Value: 'tidemark-traffic-prod' }]);
      expect(alarm.AlarmActions).toEqual([{ Ref: 'AlarmTopic' }]);
    }
    const services = ofType('Lambda::Function').map(
      ({ Properties }) => Properties.Environment.Variables.POWERTOOLS_SERVICE_NAME,
    );
    expect(services).toEqual(['tidemark-traffic-prod', 'tidemark-traffic-prod']);
  });

  test('alarms when records wait for an ingest function that is throttled or never invoked', () => {
    const alarmOn = (metric) => ofType('CloudWatch::Alarm').find(({ Properties }) => Properties.MetricName === metric);
    const common = { ComparisonOperator: 'GreaterThanThreshold', AlarmActions: [{ Ref: 'AlarmTopic' }] };
    expect(alarmOn('UnreadAge').Properties).toMatchObject({ ...common, Statistic: 'Maximum', Threshold: 300 });
    expect(alarmOn('Throttles').Properties).toMatchObject({
      ...common,
      Namespace: 'AWS/Lambda',
      Dimensions: [{ Name: 'FunctionName', Value: { Ref: 'IngestLambdaFunction' } }],
      Statistic: 'Sum',
      Threshold: 0,
    });
  });

  test('has streams that cost what the docs say, at the prices that they give', () => {
    const hourly = ofType('Kinesis::Stream').map(
      ({ Properties: { ShardCount, RetentionPeriodHours = 24 } }) =>
        ShardCount * (0.015 + (RetentionPeriodHours > 24 ? 0.02 : 0)),
    );
    const monthly = Math.round(730 * hourly.reduce((sum, each) => sum + each));
    for (const file of ['README.md', 'docs/deploying.md', 'docs/performance.md', 'template/serverless.yml'])
      expect(readFileSync(join(ROOT, file), 'utf8')).toContain(`about $${monthly} a month`);
  });
});

test("a raised parallelization factor stops package and dev, but not for another function's mapping", async () => {
  const service = await newService(path('raised'));
  write('raised/other.js', 'export const handler = () => {};');
  const other = `  other:\n    handler: other.handler\n    events: [{ stream: { arn: '${ARN}', parallelizationFactor: 9 } }]\n`;
  service.edit('serverless.yml', 'functions:\n', `functions:\n${other}`);
  service.edit('serverless.yml', 'parallelizationFactor: 1', 'parallelizationFactor: 4');
  for (const { status, stdout, stderr } of await Promise.all([
    service.serverless(['package']),
    tidemark(['dev', service.folder]),
  ])) {
    expect(status).toBe(1);
    expect(stdout + stderr).toMatch(/function ingest could miscount.\n {2}parallelizationFactor is 4, .* Set it to 1/);
  }
});

test('a stream with no failure destination is packaged, with a warning of what Lambda could drop', async () => {
  const service = await newService(path('undestined'));
  service.edit('serverless.yml', / +destinations:\n(.*\n){4}/.exec(read('undestined/serverless.yml'))[0], '');
  const asItIs = await service.serverless(['package']);
  expect([asItIs.status, asItIs.stdout + asItIs.stderr]).toEqual([0, expect.not.stringContaining('destination')]);
  service.edit(
    'serverless.yml',
    'StreamEncryption: &encrypted',
    'MaxRecordSizeInKiB: 10240\n        StreamEncryption: &encrypted',
  );
  const { status, stdout, stderr } = await service.serverless(['package']);
  expect([status, stdout + stderr]).toEqual([
    0,
    expect.stringContaining('ingest reads a stream with no failure destination'),
  ]);
});

test('an output that the handler does not bind stops package and dev', async () => {
  const service = await newService(path('misfit'));
  service.edit('pipeline.ts', ".output('views')", ".output('totals')");
  for (const { status, stdout, stderr } of await Promise.all([
    service.serverless(['package']),
    tidemark(['dev', service.folder]),
  ])) {
    expect(status).toBe(1);
    expect(stdout + stderr).toContain(
      "functions/trigger.handler cannot start. Pipeline 'misfit' has no output 'views'",
    );
  }
});

describe('a mapping that could lose records', () => {
  const SAFE = { arn: ARN, functionResponseType: 'ReportBatchItemFailures' };
  const judge = (...streams) => {
    const functions = { f: { handler: 'f.h', events: streams.map((stream) => ({ stream })) } };
    const [{ mappings }] = toService({ service: 's', provider: {}, functions }, 'dev').functions;
    return () =>
      refuseUnsafeMappings(
        'f',
        mappings.map((mapping) => mapping.properties),
      );
  };

  test.each([
    ['startingPosition', 'LATEST'],
    ['startingPosition', 'AT_TIMESTAMP'],
    ['maximumRetryAttempts', 0],
    ['maximumRetryAttempts', 10_000],
    ['maximumRecordAgeInSeconds', 60],
    ['tumblingWindowInSeconds', 30],
    ['filterPatterns', [{ data: { a: [1] } }]],
    ['functionResponseType', undefined],
  ])('has %s %j', (setting, value) => {
    expect(judge({ ...SAFE, [setting]: value })).toThrow(`${setting} is`);
  });

  test('doubles another', () => {
    expect(judge(SAFE, SAFE)).toThrow('two mappings');
    expect(judge(SAFE, { ...SAFE, arn: `${ARN}2`, bisectBatchOnFunctionError: true })).not.toThrow();
  });
});

test('only a bundle that fans out holds the Lambda client', async () => {
  const service = await newService(path('bundles'));
  const holdsClient = async () => {
    await bundleHandler(service.folder, 'functions/trigger.handler', path('trigger'));
    return read('trigger.mjs').includes('/2015-03-31/functions');
  };
  expect(await holdsClient()).toBe(false);
  service.fanOut();
  expect(await holdsClient()).toBe(true);
});

test('any two input names get different, valid stack outputs', () => {
  const keys = ['a-b', 'a_b', 'ab', 'aZ45Zb', 'é'].map(inputOutput);
  expect(new Set(keys.filter((key) => /^[a-z\d]+$/i.test(key))).size).toBe(5);
});

describe('init', () => {
  test.each([
    ['My Shop: {x}', 'my-shop-x'],
    ['2024', 'service-2024'],
    ['null', 'service-null'],
  ])('names the service in the folder %s', async (folder, name) => {
    await succeeding(tidemark(['init', path(folder)]));
    expect(read(`${folder}/serverless.yml`).split('\n')[0]).toBe(`service: ${name}`);
    expect(JSON.parse(read(`${folder}/package.json`)).dependencies.tidemark).toBe(
      `file:${join(ROOT, '.')}`.replace(/\/$/, ''),
    );
    expect(read(`${folder}/.gitignore`)).toContain('.tidemark/');
  });

  test('writes nothing where it would overwrite', async () => {
    write('taken/pipeline.ts', 'mine');
    expect(await tidemark(['init', path('taken')])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('already has pipeline.ts'),
    });
    expect([readdirSync(path('taken')), read('taken/pipeline.ts')]).toEqual([['pipeline.ts'], 'mine']);
  });
});
