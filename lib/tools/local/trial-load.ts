import { execFile } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { PACKAGED_FILES } from '../../connectors/files/file-lookup.ts';
import { BINDING_ERROR } from '../../lambda/binding-error.ts';
import { TidemarkError } from '../../model/errors.ts';

const TIMEOUT_MS = 20_000;
const MARK = 'tidemark-trial-load:';
const SCRIPT = `const files = (globalThis[Symbol.for(${JSON.stringify(PACKAGED_FILES)})] = []);
const failure = await import(process.argv[1]).then(
  () => undefined,
  (error) => ({ message: String(error?.message ?? error), isOfBindings: error?.code === ${JSON.stringify(BINDING_ERROR)} }),
);
process.stdout.write('\\n${MARK}' + JSON.stringify({ files, failure }) + '\\n', () => process.exit());`;

export interface Trial {
  /** The paths that `fileLookup` was given, up to any failure. */
  readonly files: readonly string[];
  readonly failure?: { readonly message: string; readonly isOfBindings: boolean };
}

/** Loads a function's bundle in a process of its own. */
export async function trialLoad(bundle: string, env: NodeJS.ProcessEnv): Promise<Trial> {
  const args = ['--input-type=module', '--eval', SCRIPT, pathToFileURL(bundle).href];
  const stdout = await new Promise<string>((resolve) =>
    execFile(process.execPath, args, { env, timeout: TIMEOUT_MS }, (_error, printed) => resolve(printed)),
  );
  const verdict = stdout.split('\n').find((line) => line.startsWith(MARK));
  if (verdict !== undefined) return JSON.parse(verdict.slice(MARK.length));
  return { files: [], failure: { message: 'It did not finish loading.', isOfBindings: false } };
}

/** Any other failure may come of what the trial's environment lacks, and is left for the function itself to report. */
export function refuseBindingErrors(handler: string, { failure }: Trial): void {
  if (!failure?.isOfBindings) return;
  throw new TidemarkError(
    `The handler ${handler} cannot start. ${failure.message}\n` +
      "Make its bindings fit the pipeline. An input's name is also in custom.tidemark.inputs of serverless.yml.",
  );
}
