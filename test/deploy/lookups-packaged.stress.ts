import { packagedFiles } from '../../lib/tools/local/packaged-files.ts';
import { scratch } from '../support/cli.ts';
import { serviceWithLookup } from './lookup-service.ts';
import { succeeding } from './service.ts';

const { folder, path, write } = scratch();

test("a lookup's file is in both zips, with no neighbour, and needs no S3 client", async () => {
  const file = 'data/names (1) [new].csv';
  const service = await serviceWithLookup(path('shop'), `./${file}`);
  for (const name of [file, 'data/other.csv']) service.write(name, 'id,name\na,Ada\n');
  await succeeding(service.serverless(['package']));
  for (const name of ['ingest', 'trigger']) {
    // A zip has its entries' names as plain text.
    const zip = service.read(`.serverless/${name}.zip`);
    expect([zip.includes(file), zip.includes('data/other.csv')]).toEqual([true, false]);
    expect(service.read(`.build/${name}.mjs`).includes('GetObjectCommand')).toBe(false);
  }
});

test.each([
  ['data/nmaes.csv', 'there is no file'],
  ['data', 'there is no file'],
  ['../names.csv', 'cannot be packaged'],
  ['/home/names.csv', 'cannot be packaged'],
])('fileLookup(%j) stops the packaging', (file, message) => {
  write('data/names.csv', '');
  expect(() => packagedFiles(folder, 'ingest.handler', [file])).toThrow(message);
});

test("a layer's file is left out", () =>
  expect(packagedFiles(folder, 'ingest.handler', ['/opt/names.csv'])).toEqual([]));
