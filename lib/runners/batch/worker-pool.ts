import { setFlagsFromString } from 'node:v8';
import { Worker } from 'node:worker_threads';
import { messageOf, TidemarkError } from '../../model/errors.ts';
import type { RowsByLookup } from '../../pipeline/lookup.ts';
import type { FileInput } from './files.ts';
import type { TimesByInput } from './input-settings.ts';
import { detached, type FileRange, processRange, type RangeResult } from './ranges.ts';
import { unpackOutput } from './transfer.ts';

/** One to work on and one to go on with while its result is fetched. */
const TASKS_PER_WORKER = 2;

/** How a thread gets its own copy of the pipeline: the module's default export, called with `args` if there are any. */
export interface Recipe {
  readonly module: string;
  readonly args?: readonly unknown[];
  readonly times?: TimesByInput;
  /** As the main thread loaded them, since a pipe can be read only once and a file may change. */
  readonly lookups?: RowsByLookup;
}

export interface Task {
  readonly inputId: string;
  readonly arrival: number;
  readonly range: FileRange;
}

interface Packed {
  readonly packed: string;
  readonly lines: number;
}

export type Reply = { readonly ready: true } | Packed | { readonly error: string };

/** A result is unpacked only when its turn comes, so that waiting ones are small. */
type Outcome = () => RangeResult;
type Runner = (source: FileInput, range: FileRange) => Promise<Outcome>;

/** This thread and some workers, sharing out the ranges of files. */
export class WorkerPool {
  readonly #workers: Worker[];
  readonly #free: Runner[] = [];
  #onFree: () => void = () => {};

  constructor(recipe: Recipe, threads: number) {
    // With every core at work, sharing out a collection only adds to its cost.
    if (threads > 1) setFlagsFromString('--no-parallel-scavenge');
    this.#release(async (source, range) => {
      const result = detached(source.plan, await processRange(source, range));
      return () => result;
    });
    this.#workers = Array.from({ length: threads - 1 }, () => this.#spawn(recipe));
  }

  /** Gives the results in the order of the ranges. While `alone` holds, this thread does the work. */
  async *process(
    source: FileInput,
    ranges: readonly FileRange[],
    alone: () => boolean,
  ): AsyncGenerator<[FileRange, RangeResult]> {
    const underWay: [FileRange, Promise<Outcome>][] = [];
    async function* finish(leaving: number): AsyncGenerator<[FileRange, RangeResult]> {
      for (const [range, outcome] of underWay.splice(0, Math.max(0, underWay.length - leaving)))
        yield [range, (await outcome)()];
    }
    for (const range of ranges) {
      if (underWay.length === 0 && alone()) {
        yield [range, detached(source.plan, await processRange(source, range))];
        continue;
      }
      while (this.#free.length === 0) await new Promise<void>((resolve) => (this.#onFree = resolve));
      const runner = this.#free.pop() as Runner;
      const outcome = runner(source, range).finally(() => this.#release(runner));
      // A failure is met when its turn comes.
      outcome.catch(() => {});
      underWay.push([range, outcome]);
      yield* finish(2 + this.#workers.length * TASKS_PER_WORKER);
    }
    yield* finish(0);
  }

  async close(): Promise<void> {
    await Promise.all(this.#workers.map((worker) => worker.terminate()));
  }

  #release(runner: Runner): void {
    this.#free.push(runner);
    this.#onFree();
  }

  #spawn(recipe: Recipe): Worker {
    const worker = new Worker(new URL('./worker.js', import.meta.url), { workerData: recipe });
    const waiting: ((reply: Reply) => void)[] = [];
    let death: Reply | undefined;
    const runner: Runner = async ({ plan, input, arrival }, range) => {
      worker.postMessage({ inputId: input.id, arrival, range } satisfies Task);
      const reply = death ?? (await new Promise<Reply>((resolve) => waiting.push(resolve)));
      if ('error' in reply) throw new TidemarkError(reply.error);
      const { packed, lines } = reply as Packed;
      return () => ({ result: unpackOutput(plan, packed), lines });
    };
    const die = (why: string): void => {
      death ??= { error: `A worker thread stopped: ${why}. To do without them, add --workers 1.` };
      for (const resolve of waiting.splice(0)) resolve(death);
    };
    // One that cannot load the pipeline never gets ready, and the others do its share.
    worker.on('error', (error) => die(messageOf(error))).on('exit', (code) => die(`it exited with ${code}`));
    worker.on('message', (reply: Reply) => {
      if ('ready' in reply) for (let task = 0; task < TASKS_PER_WORKER; task++) this.#release(runner);
      else waiting.shift()?.(reply);
    });
    return worker;
  }
}
