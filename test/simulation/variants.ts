import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Limits so low that a hundred events take every path that millions would: deep trees, split items, bounded commits. */
export const TINY_LIMITS = [
  ['runners/streaming/state/body.ts', /(PART_BYTES =) [^;]+/, '$1 150'],
  ['runners/streaming/state/page-layout.ts', /(REFS_IN_HEAD =) [^;]+/, '$1 1'],
  ['runners/streaming/state/page-layout.ts', /(REFS_PER_PAGE =) [^;]+/, '$1 3'],
  ['runners/streaming/state/page-tree.ts', /(PAGES_AT_ONCE =) [^;]+/, '$1 2'],
  ['runners/streaming/state/page-cache.ts', /(MAX_BYTES =) [^;]+/, '$1 500'],
  ['operators/visit-slots.ts', /(PAGE_BYTES =) [^;]+/, '$1 300'],
  ['operators/context.ts', /(LIMITS: Limits =) [^;]+/, '$1 { ms: 5000, bytes: 1200, partials: 5, slots: 2 }'],
  ['runners/streaming/ingest/first-slice.ts', /(FIRST_SLICE =) [^;]+/, '$1 2'],
  ['runners/streaming/deliver/deliver.ts', /(ELEMENTS_PER_WRITE =) [^;]+/, '$1 2'],
];

/** So that the few elements of an ordered step make a deep tree, and are read, paired and put off in many pieces. */
export const TINY_PAGES = [
  ['operators/ordered/on-stream.ts', /(PAGE_BYTES =) [^;]+/, '$1 600'],
  ['operators/ordered/waiting.ts', /(LOT = \{ elements:) \d+/, '$1 3'],
  ['operators/ordered/waiting.ts', /(BLOCK = \{ bytes:) \w+/, '$1 400'],
  ['operators/ordered/outbox.ts', /(RESULTS_PER_SLOT =) [^;]+/, '$1 2'],
  ['operators/joins/interval.ts', /(PAIRS_AT_ONCE =) [^;]+/, '$1 2'],
  ['runners/streaming/state/open-tree.ts', /(ITEMS_AT_ONCE =) [^;]+/, '$1 2'],
  ['runners/streaming/state/page-layout.ts', /(REFS_IN_HEAD =) [^;]+/, '$1 2'],
  ['runners/streaming/state/page-layout.ts', /(REFS_PER_PAGE =) [^;]+/, '$1 4'],
];

/** The timed simulator counts bytes at the table, and zlib would take most of its time. */
export const UNCOMPRESSED = [
  ['runners/streaming/state/body.ts', /deflateSync\(json, [^)]+\)/, 'Buffer.from(json)'],
  ['runners/streaming/state/body.ts', /inflateSync\(/, 'Buffer.from('],
];

/** Runs a simulator's seeds on a build of the source with `edits` (file under lib, text or pattern, new text) applied. */
export async function runSeeds(simulator, first, count, edits = [], maxFailures = 1) {
  const folder = await mkdtemp(join(tmpdir(), 'tidemark-simulation-'));
  const unapplied = new Set(edits);
  const editing = (plugin) =>
    plugin.onLoad({ filter: /\.ts$/ }, async ({ path }) => {
      let contents = await readFile(path, 'utf8');
      for (const edit of edits.filter(([file]) => path === join(ROOT, 'lib', file))) {
        const edited = contents.replace(edit[1], edit[2]);
        if (edited !== contents) unapplied.delete(edit);
        contents = edited;
      }
      return { contents, loader: 'ts' };
    });
  try {
    const outfile = join(folder, 'simulation.mjs');
    await build({
      entryPoints: [join(ROOT, 'test/simulation/main.ts')],
      outfile,
      bundle: true,
      platform: 'node',
      format: 'esm',
      external: ['*/local-services.ts'],
      logLevel: 'error',
      plugins: [{ name: 'editing', setup: editing }],
    });
    if (unapplied.size > 0) throw new Error(`These edits match nothing: ${[...unapplied].join('; ')}`);
    // Seeds make much short-lived garbage, and the soak already has a process on every core.
    const command = ['--max-semi-space-size=32', '--single-threaded-gc', outfile, simulator, first, count, maxFailures];
    return JSON.parse((await promisify(execFile)(process.execPath, command, { maxBuffer: Infinity })).stdout);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
