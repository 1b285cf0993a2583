import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { waitUntil } from '../../lib/connectors/emulators/resources.ts';
import { CLI, scratch, tidemark } from '../support/cli.ts';
import { serviceWithLookup } from './lookup-service.ts';
import { succeeding } from './service.ts';

const { path } = scratch();

test("dev gives the functions a lookup's file, and again when it is saved", async () => {
  const { folder, write } = await serviceWithLookup(path('dev'), 'data/names.parquet');
  const missing = await tidemark(['dev'], { cwd: folder });
  expect(missing).toMatchObject({ status: 1, stderr: expect.stringContaining('there is no file') });

  const save = (name) => {
    const columnData = Object.entries({ id: ['a'], name: [name] }).map(([column, data]) => ({ name: column, data }));
    write('data/names.parquet', Buffer.from(parquetWriteBuffer({ columnData })));
  };
  save('Ada');
  write('one.jsonl', '{"id":"a"}\n');
  const dev = spawn(process.execPath, [CLI, 'dev', '--send', 'one.jsonl'], { cwd: folder, env: process.env });
  const exited = once(dev, 'exit');
  let seen = '';
  for (const stream of [dev.stdout, dev.stderr]) stream.on('data', (chunk) => (seen += chunk));
  const see = (text) => waitUntil(text, () => seen.includes(text));
  try {
    await see('"Ada"');
    save('Alan');
    await see('Reloaded');
    await succeeding(tidemark(['send', 'one.jsonl'], { cwd: folder }));
    await see('"Alan"');
  } finally {
    dev.kill('SIGINT');
    await exited;
  }
  expect(seen.match(/"value":"\w+"/g)).toEqual(['"value":"Ada"', '"value":"Alan"']);
});

test('a handler that can start only when deployed must list its files', async () => {
  const service = await serviceWithLookup(path('listed'), 'names.csv');
  service.write('names.csv', 'id,name\na,Ada\n');
  service.edit('functions/ingest.ts', 'export ', "if (!process.env.DEPLOYED) throw new Error('Not here.');\nexport ");
  const refused = await service.serverless(['package']);
  expect(refused.stdout + refused.stderr).toMatch(/which files to package: Not here\.\s+If it can start only/);

  const handler = '    handler: functions/ingest.handler\n';
  service.edit('serverless.yml', handler, `${handler}    package: { patterns: [names.csv] }\n`);
  await succeeding(service.serverless(['package']));
  expect(service.read('.serverless/ingest.zip')).toContain('names.csv');
});
