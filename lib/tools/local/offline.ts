import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { copyFile, mkdir, mkdtemp, readdir, rm, symlink, writeFile } from 'node:fs/promises';
import { createServer, request } from 'node:http';
import { tmpdir } from 'node:os';
import { dirname, join, relative, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { close, LOOPBACK, listen } from '../../connectors/emulators/emulators.ts';
import { resolvePeers } from '../../connectors/emulators/peers.ts';
import { waitUntil } from '../../connectors/emulators/resources.ts';
import { TidemarkError } from '../../model/errors.ts';
import { bundleHandler } from './bundle.ts';
import { refuseUnsafeMappings } from './mapping-rules.ts';
import { packagedFiles } from './packaged-files.ts';
import { serverlessScript } from './serverless-cli.ts';
import type { LocalFunction, Service } from './service.ts';
import { refuseBindingErrors, trialLoad } from './trial-load.ts';

/** Its standard input closes however this process ends, SIGKILL included. */
const END_WITH_PARENT = `data:text/javascript,import { isMainThread } from 'node:worker_threads';
if (isMainThread) process.stdin.on('close', () => process.kill(process.pid, 'SIGKILL')).resume().unref();`;

/** serverless-offline, running the functions' real bundles. */
export interface Offline {
  readonly pid: number;
  /** Of its Lambda API. */
  readonly endpoint: string;
  /** The lookups' files that the functions were given, from the service's folder. */
  readonly files: readonly string[];
  /** Rejects if the function fails. */
  invoke(functionName: string, event: unknown): Promise<unknown>;
  stop(): Promise<void>;
}

export async function startOffline(
  directory: string,
  service: Service,
  env: NodeJS.ProcessEnv,
  onLine: (line: string) => void,
): Promise<Offline> {
  const probe = createServer();
  const endpoint = await listen(probe);
  await close(probe);
  const folder = await mkdtemp(join(tmpdir(), 'tidemark-'));
  // A function in another language has a process of its own, which may write here a moment after the kill.
  const removeFolder = (): Promise<void> => rm(folder, { recursive: true, force: true, maxRetries: 5 });
  const files = await writeService(folder, directory, service, env, Number(new URL(endpoint).port)).catch(
    async (error) => {
      await removeFolder();
      throw error;
    },
  );

  const args = ['--import', END_WITH_PARENT, serverlessScript(directory), 'offline', 'start', '--noSponsor'];
  const child = spawn(process.execPath, args, { cwd: folder, env: { ...env, AWS_ENDPOINT_URL_LAMBDA: endpoint } });
  const exited = once(child, 'exit');
  const recent: string[] = [];
  let ready = false;
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on('line', (line) => (ready ? onLine(line) : recent.push(line)));
  }
  async function stop(): Promise<void> {
    child.kill('SIGKILL');
    await exited;
    await removeFolder();
  }

  try {
    await waitUntil('serverless-offline', () => {
      if (child.exitCode !== null || child.signalCode !== null)
        throw new TidemarkError(`serverless-offline did not start:\n${recent.join('\n')}`);
      return post(endpoint, '').then(
        () => true,
        () => false,
      );
    });
  } catch (error) {
    await stop();
    throw error;
  }
  ready = true;
  return { pid: child.pid ?? 0, endpoint, files, stop, invoke: (name, event) => invoke(endpoint, name, event) };
}

/** The functions alone: the stack plays their event sources itself. Gives the files packaged with them. */
async function writeService(
  folder: string,
  directory: string,
  service: Service,
  env: NodeJS.ProcessEnv,
  lambdaPort: number,
): Promise<string[]> {
  const functions: Record<string, object> = {};
  const files = new Set<string>();
  for (const [index, definition] of service.functions.entries()) {
    const { name, runtime, timeout, memorySize, environment } = definition;
    const { handler, needs } = await placeHandler(folder, directory, definition, `function${index}`, env);
    for (const file of needs) files.add(file);
    functions[`function${index}`] = { name, handler, runtime, timeout, memorySize, environment };
  }
  // Last, so that a folder which another language's function needs whole is a link by now.
  for (const file of [...files].filter((path) => !existsSync(join(folder, path)))) {
    await mkdir(dirname(join(folder, file)), { recursive: true });
    await copyFile(join(directory, file), join(folder, file));
  }
  // The framework takes plugins only from the service's own folder.
  const plugin = pathToFileURL(resolvePeers(['serverless-offline'], directory)['serverless-offline']);
  await writeFile(join(folder, 'offline.mjs'), `export { default } from ${JSON.stringify(plugin)};`);
  const config = {
    service: service.name,
    provider: { name: 'aws', runtime: service.runtime },
    plugins: ['./offline.mjs'],
    custom: { 'serverless-offline': { host: LOOPBACK, lambdaPort } },
    functions,
  };
  await writeFile(join(folder, 'serverless.json'), JSON.stringify(config));
  return [...files];
}

/** Gives the handler's name within `folder`, and the files it needs. Another language's files run as they are, through links. */
async function placeHandler(
  folder: string,
  directory: string,
  { key, handler, runtime = 'nodejs', mappings, topics, environment }: LocalFunction,
  bundleName: string,
  env: NodeJS.ProcessEnv,
): Promise<{ handler: string; needs: string[] }> {
  if (!runtime.startsWith('nodejs')) {
    for (const name of await readdir(directory)) {
      const isTaken = /^(\.|serverless\.|offline\.mjs$|function\d+\.mjs$)/.test(name) || existsSync(join(folder, name));
      if (!isTaken) await symlink(resolve(directory, name), join(folder, name));
    }
    return { handler, needs: [] };
  }
  const bundled = await bundleHandler(directory, handler, join(folder, bundleName));
  if (bundled.ingests)
    refuseUnsafeMappings(
      key,
      [...mappings, ...topics].map((mapping) => mapping.properties),
    );
  const trial = bundled.binds
    ? await trialLoad(join(folder, `${bundleName}.mjs`), { ...env, ...environment })
    : { files: [] };
  refuseBindingErrors(handler, trial);
  return { handler: relative(folder, bundled.handler), needs: packagedFiles(directory, handler, trial.files) };
}

// Not fetch, which gives up on a response that takes five minutes; a function may take fifteen.
function post(url: string, body: string): Promise<{ failed: boolean; body: string }> {
  return new Promise((resolve, reject) => {
    request(url, { method: 'POST', agent: false }, (response) => {
      const failed = response.statusCode !== 200 || 'x-amz-function-error' in response.headers;
      text(response).then((received) => resolve({ failed, body: received }), reject);
    })
      .on('error', reject)
      .end(body);
  });
}

async function invoke(endpoint: string, functionName: string, event: unknown): Promise<unknown> {
  const { failed, body } = await post(
    `${endpoint}/2015-03-31/functions/${functionName}/invocations`,
    JSON.stringify(event),
  );
  const payload = body === '' ? null : JSON.parse(body);
  if (failed) throw new Error(payload?.errorMessage ?? body);
  return payload;
}
