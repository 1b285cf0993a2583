import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CLIENTS } from '../../lib/connectors/clients.ts';
import { bundleHandler } from '../../lib/tools/local/bundle.ts';
import { execute, ROOT, scratch } from '../support/cli.ts';

const { folder, path, write } = scratch();
const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

// An installation with Tidemark's own dependencies and none of the connectors' clients.
beforeAll(() => {
  for (const name of ['dist', 'package.json'])
    cpSync(join(ROOT, name), path(`node_modules/tidemark/${name}`), { recursive: true });
  for (const name of [...Object.keys(manifest.dependencies), 'zod']) {
    mkdirSync(dirname(path(`node_modules/${name}`)), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), path(`node_modules/${name}`));
  }
});

test('every client is an optional peer, at the version that its error names', () => {
  for (const [name, major] of Object.entries(CLIENTS)) {
    expect(manifest.peerDependencies[name]).toMatch(new RegExp(`^\\^${major}\\.`));
    expect(manifest.peerDependenciesMeta[name]).toEqual({ optional: true });
  }
});

test('the traffic functions bundle without any client or file reader', async () => {
  for (const name of ['functions', 'examples/traffic.ts', 'examples/visit.ts'])
    cpSync(join(ROOT, name), path(name), { recursive: true });
  for (const name of ['ingest', 'trigger'])
    await bundleHandler(folder, `functions/${name}.handler`, path(`out/${name}`));
  const bundles = readdirSync(path('out')).map((name) => readFileSync(path(`out/${name}`), 'utf8'));
  expect(
    bundles.map((text) =>
      /This connector needs|lambdaStep|sqsForwarder|dynamoDbOutput|was not loaded|Parquet|repeats the header/.test(
        text,
      ),
    ),
  ).toEqual([false, false]);
});

test.each([
  ['kafka', '@platformatic/kafka@1'],
  ['s3', '@aws-sdk/client-s3@3'],
  ['bigquery', '@google-cloud/bigquery@8'],
  ['pubsub', 'jose@6'],
])('tidemark/%s names its missing client, when imported and when bundled', async (name, install) => {
  const file = write(`${name}.mjs`, `export * as handler from 'tidemark/${name}';`);
  expect((await execute(process.execPath, [file])).stderr).toContain(`Run: npm install ${install}`);
  await expect(bundleHandler(folder, `${name}.handler`, path(`${name}-out`))).rejects.toThrow(
    `Run: npm install ${install}`,
  );
});
