import { TidemarkError } from '../../model/errors.ts';
import { packagedFiles } from '../local/packaged-files.ts';
import type { Trial } from '../local/trial-load.ts';

/** The `package.patterns` that put the files of a handler's `fileLookup`s in its zip. `own` are the function's. */
export function lookupPatterns(
  directory: string,
  handler: string,
  trial: Trial,
  own: readonly string[] = [],
): string[] {
  if (trial.failure && own.length === 0) {
    throw new TidemarkError(
      `The handler ${handler} uses fileLookup, and could not be loaded to see which files to package: ${trial.failure.message}\n` +
        "If it can start only when deployed, list the files in the function's package.patterns.",
    );
  }
  return [...own, ...packagedFiles(directory, handler, trial.files).map(literally)];
}

/** Not by backslashes, which the framework takes for separators on Windows. */
function literally(path: string): string {
  return path.replace(/[*?()[\]{}|]|^!/g, (special) => (special === '!' ? '?' : `[${special}]`));
}
