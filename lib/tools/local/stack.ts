import { type Emulators, localEnvironment, startEmulators } from '../../connectors/emulators/emulators.ts';
import { resolvePeers } from '../../connectors/emulators/peers.ts';
import { createStream, createTable } from '../../connectors/emulators/resources.ts';
import { KinesisApi } from '../../connectors/kinesis/api.ts';
import { messageOf } from '../../model/errors.ts';
import { type Offline, startOffline } from './offline.ts';
import { pause, poll } from './poller.ts';
import { printService } from './serverless-cli.ts';
import { type Service, toService } from './service.ts';

const STAGE = 'local';
/** In place of the schedule's minute, so that a first event need not wait for it. Runs still never overlap. */
const SCHEDULE_EVERY_MS = 1000;

export interface StackOptions {
  /** The folder with serverless.yml. */
  readonly directory: string;
  /** Gets the functions' warnings and errors, and the stack's own. */
  warn(message: string, cause?: unknown): void;
  /** By default, dynalite and kinesalite in this process. The stack stops them either way. */
  readonly emulators?: Emulators;
}

export interface Stack {
  readonly service: Service;
  readonly emulators: Emulators;
  /** Of the process that runs the functions. */
  functionsPid(): number;
  /** The lookups' files that the running functions were given, from the service's folder. */
  packagedFiles(): readonly string[];
  /** Bundles the functions again and swaps them in. State and streams stay. */
  restartFunctions(): Promise<void>;
  stop(): Promise<void>;
}

/** Runs what a serverless.yml describes on loopback: its streams, tables, functions and event sources. */
export async function startStack({ directory, warn, emulators: given }: StackOptions): Promise<Stack> {
  resolvePeers(['dynalite', 'kinesalite', 'serverless', 'serverless-offline'], directory);
  const emulators = given ?? (await startEmulators());
  const env = localEnvironment(emulators.endpoints);
  const stopping = new AbortController();
  const { signal } = stopping;
  const onLine = (line: string): void => {
    if (!signal.aborted && isWorthShowing(line)) warn(line);
  };

  let service: Service;
  let offline: Offline;
  let kafka: typeof import('./topic-poller.ts') | undefined;
  try {
    service = toService(await printService(directory, STAGE, env), STAGE);
    if (service.functions.some(({ topics }) => topics.length > 0)) kafka = await import('./topic-poller.ts');
    for (const table of service.tables) await createTable(emulators.dynamoDb, table);
    for (const [name, shards] of service.streams) await createStream(emulators.kinesis, name, shards);
    offline = await startOffline(directory, service, env, onLine);
  } catch (error) {
    await emulators.stop();
    throw error;
  }

  async function schedule(name: string): Promise<void> {
    while (!signal.aborted) {
      const event = {
        source: 'aws.events',
        'detail-type': 'Scheduled Event',
        time: new Date().toISOString(),
        detail: {},
      };
      const nextRun = pause(SCHEDULE_EVERY_MS, signal);
      await offline
        .invoke(name, event)
        .catch((error) => signal.aborted || warn(`${name} failed: ${messageOf(error)}`, error));
      await nextRun;
    }
  }
  const sources = service.functions.flatMap(({ name, scheduled, mappings, topics }) => [
    ...(scheduled ? [schedule(name)] : []),
    ...topics.map((topic) =>
      kafka?.pollTopic({ ...topic, invoke: (event) => offline.invoke(name, event), warn, signal }),
    ),
    ...mappings.map((mapping) =>
      poll({
        ...mapping,
        api: new KinesisApi(mapping.stream, emulators.kinesis),
        invoke: (event) => offline.invoke(name, event),
        warn,
        signal,
      }),
    ),
  ]);

  return {
    service,
    emulators,
    functionsPid: () => offline.pid,
    packagedFiles: () => offline.files,
    async restartFunctions() {
      const replacement = await startOffline(directory, service, env, onLine);
      const replaced = signal.aborted ? replacement : offline;
      if (!signal.aborted) offline = replacement;
      await replaced.stop();
    },
    async stop() {
      stopping.abort();
      await offline.stop();
      await Promise.all(sources);
      await emulators.stop();
    },
  };
}

/** Leaves out metrics, and serverless-offline's line for each invocation. */
function isWorthShowing(line: string): boolean {
  return line.trim() !== '' && !line.startsWith('{"_aws"') && !line.includes('Billed Duration');
}
