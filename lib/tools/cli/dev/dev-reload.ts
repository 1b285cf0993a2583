import { statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { type BuildFailure, build } from 'esbuild';
import { messageOf, PipelineError } from '../../../model/errors.ts';
import { checkStreamable } from '../../../pipeline/grouping.ts';
import type { Plan } from '../../../pipeline/plan.ts';
import { MANIFEST, type Manifest } from '../../../runners/streaming/state/heads.ts';
import { conflictsWith } from '../../../runners/streaming/state/parts.ts';
import { handlerSource } from '../../local/bundle.ts';
import { pause } from '../../local/poller.ts';
import type { Stack } from '../../local/stack.ts';
import { loadPipeline } from '../shared/import-source.ts';
import { say } from '../shared/terminal.ts';
import { localSubject } from './dev-page.ts';

/** Polling sees every editor's way of saving, on every file system. */
const LOOK_EVERY_MS = 250;

function stampOf(path: string): string {
  try {
    const { mtimeMs, size, ino } = statSync(path);
    return `${mtimeMs} ${size} ${ino}`;
  } catch {
    return 'missing';
  }
}

/** Swaps the functions when one of their files is saved. A version that would not work is refused, and the last stays. */
export class Reloader {
  isSwapping = false;
  readonly #directory: string;
  readonly #stack: Stack;
  readonly #onPlan: (plan: Plan) => void;
  readonly #stopping = new AbortController();
  #stamps = new Map<string, string>();
  #plan: Plan | undefined;
  #watching: Promise<void> | undefined;

  private constructor(directory: string, stack: Stack, onPlan: (plan: Plan) => void) {
    this.#directory = directory;
    this.#stack = stack;
    this.#onPlan = onPlan;
  }

  /** `onPlan` gets the pipeline that is running: now, and after each reload. */
  static async start(directory: string, stack: Stack, onPlan: (plan: Plan) => void): Promise<Reloader> {
    const reloader = new Reloader(directory, stack, onPlan);
    await reloader.#stampSources();
    await reloader.#load().then(
      (plan) => reloader.#adopt(plan),
      (error) => say(`${messageOf(error)}\nMend it and save.`),
    );
    reloader.#watching = reloader.#watch();
    return reloader;
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#watching;
  }

  async #watch(): Promise<void> {
    const { signal } = this.#stopping;
    const config = join(this.#directory, 'serverless.yml');
    for (let configStamp = stampOf(config); !signal.aborted; await pause(LOOK_EVERY_MS, signal)) {
      if (stampOf(config) !== configStamp) {
        configStamp = stampOf(config);
        say('serverless.yml has changed. It is read only at the start, so restart `tidemark dev` to use it.');
      }
      if ([...this.#stamps].every(([path, stamp]) => stampOf(path) === stamp)) continue;
      // An editor may empty a file before it fills it, or save several.
      await pause(LOOK_EVERY_MS, signal);
      if (!signal.aborted) await this.#reload();
    }
  }

  async #reload(): Promise<void> {
    try {
      await this.#stampSources();
      const plan = await this.#load();
      say('Reloading…');
      this.isSwapping = true;
      await this.#stack.restartFunctions();
      for (const path of this.#stack.packagedFiles().map((file) => resolve(this.#directory, file)))
        if (!this.#stamps.has(path)) this.#stamps.set(path, stampOf(path));
      const isRenamed = plan && this.#plan && plan.name !== this.#plan.name;
      this.#adopt(plan);
      say(
        isRenamed
          ? `Reloaded. Under its new name, '${plan.name}' starts from nothing.`
          : 'Reloaded. The state is kept.',
      );
    } catch (error) {
      if (!this.#stopping.signal.aborted)
        say(`Not reloaded. ${messageOf(error)}\nThe last version is still running. Mend it and save again.`);
    } finally {
      this.isSwapping = false;
    }
  }

  #adopt(plan: Plan | undefined): void {
    this.#plan = plan;
    if (plan) this.#onPlan(plan);
  }

  /** Throws if the functions would refuse the pipeline. */
  async #load(): Promise<Plan | undefined> {
    const { settings } = this.#stack.service;
    if (!settings) return undefined;
    const { plan } = await loadPipeline(resolve(this.#directory, settings.pipeline));
    checkStreamable(plan);
    const manifest = await localSubject(this.#stack, plan).table.readHead<Manifest>(MANIFEST);
    const conflicts = manifest ? conflictsWith(manifest, plan) : [];
    if (conflicts.length === 0) return plan;
    const afresh = 'Or restart `tidemark dev`, which starts with no state.';
    throw new PipelineError([`Pipeline '${plan.name}' does not fit the state.`, ...conflicts, afresh].join('\n  '));
  }

  /** Runs before the files are loaded, so that a save during a reload brings another. */
  async #stampSources(): Promise<void> {
    const directory = this.#directory;
    const { functions, settings } = this.#stack.service;
    const entryPoints = [
      ...functions.flatMap(({ handler }) => handlerSource(directory, handler) ?? []),
      ...(settings ? [resolve(directory, settings.pipeline)] : []),
    ];
    const options = {
      entryPoints,
      absWorkingDir: directory,
      outdir: directory,
      write: false,
      logLevel: 'silent',
    } as const;
    const files = await build({
      ...options,
      bundle: true,
      platform: 'node',
      format: 'esm',
      packages: 'external',
      metafile: true,
    }).then(
      ({ metafile }) => Object.keys(metafile.inputs),
      // The mend may be a file that does not exist yet, which shows as a change to its folder.
      ({ errors = [] }: BuildFailure) =>
        errors
          .flatMap(({ location }) => (location ? [location.file, dirname(location.file)] : []))
          .concat([...this.#stamps.keys()]),
    );
    const paths = [...entryPoints, ...files, ...this.#stack.packagedFiles()].map((file) => resolve(directory, file));
    this.#stamps = new Map(paths.map((path) => [path, stampOf(path)]));
  }
}
