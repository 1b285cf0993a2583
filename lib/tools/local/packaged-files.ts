import { statSync } from 'node:fs';
import { isAbsolute, join, posix } from 'node:path';
import { show, TidemarkError } from '../../model/errors.ts';

/** Where Lambda puts layers and file systems. What is there is not in the zip. */
const MOUNTED = /^\/(opt|mnt)\//;

/** Of the paths that a handler gives to `fileLookup`, those that go with its bundle, each from `directory`. */
export function packagedFiles(directory: string, handler: string, paths: readonly string[]): string[] {
  const files = paths
    .filter((path) => !MOUNTED.test(path))
    .map((path) => {
      const file = posix.normalize(path);
      const place = `The handler ${handler} has fileLookup(${show(path)})`;
      if (isAbsolute(file) || file.startsWith('../')) {
        throw new TidemarkError(
          `${place}, which cannot be packaged. Put the file under ${directory}, and give its path from there.`,
        );
      }
      if (statSync(join(directory, file), { throwIfNoEntry: false })?.isFile()) return file;
      throw new TidemarkError(
        `${place}, and there is no file ${join(directory, file)}. Give the path of one file, from the folder of serverless.yml.`,
      );
    });
  return [...new Set(files)];
}
