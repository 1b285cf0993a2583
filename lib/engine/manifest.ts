import { PipelineError, RetryableError } from '../model/errors.ts';
import type { Input, Plan } from '../pipeline/plan.ts';
import { MANIFEST, type Manifest } from './heads.ts';
import { conflictsWith, covers, withParts } from './parts.ts';
import type { StreamDescription } from './ports.ts';
import type { Runtime } from './runtime.ts';
import { checkIdentity, withStreams } from './shards/identity.ts';

const MAX_TRIES = 10;

/** Whether the manifest knows every part of the plan, and what it retires. Throws if the two conflict. */
export function isRegistered(manifest: Manifest | undefined, plan: Plan): boolean {
  if (!manifest) return false;
  const conflicts = conflictsWith(manifest, plan);
  if (conflicts.length === 0) return covers(manifest, plan);
  throw new PipelineError(
    `Pipeline '${plan.name}' does not fit its stored state, so nothing was processed. ${conflicts.join(' ')}`,
  );
}

/**
 * Makes sure that the manifest covers the plan, and applies `change` to it if that gives anything. Retirement cannot be
 * undone, so a new version is checked whole, streams included, before any of it is stored.
 */
export async function register(
  runtime: Runtime,
  change: (manifest: Manifest) => Partial<Manifest> | undefined = () => undefined,
): Promise<Manifest> {
  const { plan, table } = runtime;
  const blank: Manifest = { version: 0, partitions: plan.partitions, parts: {}, retired: [], streams: {} };
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const stored = (await table.readHead<Manifest>(MANIFEST)) ?? blank;
    const covering = isRegistered(stored, plan) ? stored : withParts(await withStreams(runtime, stored), plan);
    const changes = change(covering);
    if (covering === stored && !changes) return stored;
    const manifest = { ...covering, ...changes, version: stored.version + 1 };
    if (await table.swapHead(MANIFEST, manifest)) return manifest;
  }
  throw new RetryableError(
    `The manifest of pipeline '${plan.name}' kept changing. Nothing is lost, and it will be tried again.`,
  );
}

/** Describes an input's stream, and makes sure that it is the one that the manifest has on record. */
export async function describeStream(runtime: Runtime, input: Input): Promise<StreamDescription> {
  const manifest = await register(runtime);
  const stream = await runtime.streamOf(input).describe();
  checkIdentity(manifest, input, stream);
  return stream;
}
