import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import { ROOT, scratch } from './support/cli.ts';
import { fileCircles, folderCircles, importsIn } from './support/import-graph.ts';

const LIB = join(ROOT, 'lib');
/** From the bottom. A folder may import from the rows above its own, and from no neighbour in its row. */
const LAYERS = [
  ['model'],
  ['runtime'],
  ['operators', 'formats'],
  ['pipeline'],
  ['sql', 'frames', 'runners/streaming'],
  ['connectors'],
  ['lambda', 'runners/batch'],
  ['runners/replay'],
  ['testing', 'index.ts'],
  ['tools/local', 'tools/status'],
  ['tools/dashboard'],
  ['tools/cli'],
  ['tools/serverless'],
];
const PURE_FOLDERS = ['model', 'runtime', 'operators', 'pipeline', 'runners/streaming'];
const PURE_MODULES = [
  'node:util',
  'node:util/types',
  'node:buffer',
  'node:crypto',
  'node:zlib',
  '@standard-schema/spec',
];

const isIn = (file, folder) => file === folder || file.startsWith(`${folder}/`);

function placeOf(file) {
  const folder = LAYERS.flat().find((name) => isIn(file, name));
  if (!folder) throw new Error(`lib/${file} is in no layer. Give its folder a place in LAYERS.`);
  return { folder, layer: LAYERS.findIndex((row) => row.includes(folder)) };
}

function againstTheLayers(edges) {
  return edges.filter(({ from, to }) => {
    const [importer, imported] = [placeOf(from), placeOf(to)];
    return importer.folder !== imported.folder && importer.layer <= imported.layer;
  });
}

const imports = importsIn(LIB);
const own = imports.filter(({ isOwn }) => isOwn);

test('imports point only towards the model', () => expect(againstTheLayers(own)).toEqual([]));
test('no files import each other in a circle', () => expect(fileCircles(own)).toEqual([]));
test('nor do folders', () => expect(folderCircles(own)).toEqual([]));

test('no import gets round these rules by the name of the package', () =>
  expect(imports.filter(({ to }) => /^tidemark(\/|$)/.test(to))).toEqual([]));

test('runners and tools know operators only by their interface', () => {
  const isOfOneKind = ({ to }) => /^operators\/[^/]+\//.test(to);
  const importers = own.filter(isOfOneKind).map(({ from }) => placeOf(from).folder);
  expect([...new Set(importers)].sort()).toEqual(['operators', 'pipeline']);
});

test('the streaming runner and all that it stands on know no AWS, no I/O and no clock', () => {
  const pure = imports.filter(({ from }) => PURE_FOLDERS.some((folder) => isIn(from, folder)));
  expect(pure.filter(({ to, isOwn }) => !isOwn && !PURE_MODULES.includes(to))).toEqual([]);
  const files = globSync(
    PURE_FOLDERS.map((folder) => `${folder}/**/*.ts`),
    { cwd: LIB },
  );
  const usesGlobals = (file) =>
    /Date\.now|new Date\(\)|performance\.now|setTimeout|(?<![./])\bprocess\.\w/.test(
      readFileSync(join(LIB, file), 'utf8'),
    );
  expect(files.filter(usesGlobals)).toEqual([]);
});

describe('in a tree that breaks the rules', () => {
  const files = scratch();

  test('each is found, through imports of types and at run time too', () => {
    files.write('model/a.ts', "import type {\n  B,\n} from '../runtime/b.ts';");
    files.write('runtime/b.ts', "export const load = () => import(\n  '../model/a.ts'\n);");
    files.write('sql/one/a.ts', "export { b } from '../two/b.ts';");
    files.write('sql/two/c.ts', "import '../one/d.ts';");
    const edges = importsIn(files.path('.')).sort((a, b) => a.from.localeCompare(b.from));
    expect(againstTheLayers(edges)).toMatchObject([{ from: 'model/a.ts', to: 'runtime/b.ts' }]);
    expect(fileCircles(edges)).toEqual(['model/a.ts > runtime/b.ts > model/a.ts']);
    expect(folderCircles(edges)).toEqual(['model > runtime > model', 'sql/one > sql/two > sql/one']);
  });
});
