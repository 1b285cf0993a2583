import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { checkOptionNames, refuseExtra } from '../../model/arguments.ts';
import { PipelineError, show } from '../../model/errors.ts';
import type { LookupBinding } from '../binding.ts';
import {
  checkFileOptions,
  FILE_OPTION_NAMES,
  type LookupFileOptions,
  rowsInFile,
  unreadable,
} from '../content/lookup-file.ts';

/** Names a global list in which a tool that loads a bundle learns which files to package with it. */
export const PACKAGED_FILES = 'tidemark.packagedFiles';

/** A lookup's rows from a file that is packaged with the function. `path` starts at the folder of serverless.yml. */
export function fileLookup(path: string | undefined, options: LookupFileOptions = {}, ...extra: []): LookupBinding {
  checkOptionNames('fileLookup', options, FILE_OPTION_NAMES);
  refuseExtra('fileLookup', extra, 'Give every option in the one object before it.');
  checkFileOptions('fileLookup', options);
  if (typeof path !== 'string' || path === '' || path.includes('://')) {
    throw new PipelineError(
      `fileLookup got ${show(path)}. Give a path from the service's folder, such as 'data/countries.csv', or use s3Lookup.`,
    );
  }
  (globalThis as Record<symbol, string[] | undefined>)[Symbol.for(PACKAGED_FILES)]?.push(path);
  // Lambda starts a function in the root of its package.
  const absolute = resolve(path);
  return {
    refreshMs: Infinity,
    async load(table, request) {
      const bytes = await readFile(absolute).catch((error) => {
        throw unreadable(table, path, error, 'Put it in the zip at that path, as the plugin tidemark/serverless does.');
      });
      return { rows: await rowsInFile(table, { path, bytes }, options, request) };
    },
  };
}
