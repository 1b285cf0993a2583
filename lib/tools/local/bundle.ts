import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type BuildOptions, build, type Plugin } from 'esbuild';
import { CLIENTS, type ClientName, describeMissing } from '../../connectors/clients.ts';
import { messageOf, TidemarkError } from '../../model/errors.ts';

const EXTENSIONS = ['.ts', '.mts', '.js', '.mjs'];

/** Lets CommonJS dependencies work inside an ES module. */
const BANNER =
  "import { createRequire as tidemarkRequire } from 'node:module'; const require = tidemarkRequire(import.meta.url);";

/** A connector imports its client with a `catch`, for which esbuild would let a missing one through to production. */
const clientsAreBundled: Plugin = {
  name: 'clients-are-bundled',
  setup(plugin) {
    const filter = new RegExp(`^(${Object.keys(CLIENTS).join('|')})$`);
    plugin.onResolve({ filter }, async ({ path, kind, resolveDir }) => {
      if (kind !== 'dynamic-import') return undefined;
      const { errors } = await plugin.resolve(path, { kind: 'import-statement', resolveDir });
      return errors.length > 0 ? { errors: [{ text: describeMissing(path as ClientName) }] } : undefined;
    });
    // The Kafka client's codecs otherwise look for a .wasm file beside the bundle.
    plugin.onResolve({ filter: /^@platformatic\/wasm-utils$/ }, ({ path, kind, resolveDir }) =>
      plugin.resolve(`${path}/bundled`, { kind, resolveDir }),
    );
  },
};

export const BUNDLE_OPTIONS: BuildOptions = {
  bundle: true,
  platform: 'node',
  format: 'esm',
  target: 'node20',
  mainFields: ['module', 'main'],
  minify: true,
  banner: { js: BANNER },
  plugins: [clientsAreBundled],
  logLevel: 'silent',
};

/** The JavaScript or TypeScript file behind a handler such as `functions/ingest.handler`, if there is one. */
export function handlerSource(directory: string, handler: string): string | undefined {
  const base = join(directory, handler.slice(0, handler.lastIndexOf('.')));
  return EXTENSIONS.map((extension) => base + extension).find(existsSync);
}

export interface Bundle {
  /** The handler's name in the bundle. */
  readonly handler: string;
  /** Whether it holds the code that counts a shard's batch. */
  readonly ingests: boolean;
  /** Whether it holds either of Tidemark's handlers. */
  readonly binds: boolean;
  /** Whether it holds `fileLookup`, and so needs files beside it. */
  readonly readsFiles: boolean;
}

/** Bundles a handler into `outBase` plus `.mjs`. Deployed and local runs share this. */
export async function bundleHandler(directory: string, handler: string, outBase: string): Promise<Bundle> {
  const source = handlerSource(directory, handler);
  if (!source)
    throw new TidemarkError(
      `serverless.yml names the handler ${handler}, and there is no such .ts or .js file in ${directory}.`,
    );
  const files = { entryPoints: [source], outfile: `${outBase}.mjs`, absWorkingDir: directory };
  const { metafile } = await build({ ...BUNDLE_OPTIONS, ...files, metafile: true }).catch((error) => {
    throw new TidemarkError(`Could not bundle ${handler}. ${messageOf(error)}`);
  });
  const included = Object.values(metafile.outputs).flatMap((output) => Object.entries(output.inputs));
  const holds = (source: RegExp): boolean =>
    included.some(([file, { bytesInOutput }]) => bytesInOutput > 0 && source.test(file));
  return {
    handler: outBase + handler.slice(handler.lastIndexOf('.')),
    ingests: holds(/streaming\/ingest\/ingest\.[jt]s$/),
    binds: holds(/lambda\/binding-error\.[jt]s$/),
    readsFiles: holds(/connectors\/files\/file-lookup\.[jt]s$/),
  };
}
