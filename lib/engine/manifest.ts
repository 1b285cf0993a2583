import { PipelineError, RetryableError } from '../model/errors.ts';
import type { Plan } from '../pipeline/plan.ts';
import { MANIFEST, type Manifest } from './heads.ts';
import { conflictsWith, newlyRetired, partsOf } from './parts.ts';
import type { Runtime } from './runtime.ts';

const MAX_TRIES = 10;

/** Whether the manifest knows every part of the plan, and what it retires. Throws if the two conflict. */
export function isRegistered(manifest: Manifest | undefined, plan: Plan): boolean {
  if (!manifest) return false;
  const conflicts = conflictsWith(manifest, plan);
  if (conflicts.length === 0)
    return Object.keys(partsOf(plan)).every((id) => id in manifest.parts) && newlyRetired(manifest, plan).length === 0;
  throw new PipelineError(
    `Pipeline '${plan.name}' does not fit its stored state, so nothing was processed. ${conflicts.join(' ')}`,
  );
}

/** Makes sure that the manifest covers the plan, and applies `change` to it if that gives anything. */
export async function register(
  { plan, table }: Runtime,
  change: (manifest: Manifest) => Partial<Manifest> | undefined = () => undefined,
): Promise<Manifest> {
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const stored = (await table.readHead<Manifest>(MANIFEST)) ?? {
      version: 0,
      partitions: plan.partitions,
      parts: {},
      streams: {},
    };
    const complete = isRegistered(stored, plan);
    const changes = change(stored);
    if (complete && !changes) return stored;
    const retired = newlyRetired(stored, plan).map(([id, { name }]) => [id, { name, isRetired: true }]);
    const manifest = {
      ...stored,
      ...changes,
      version: stored.version + 1,
      parts: { ...stored.parts, ...partsOf(plan), ...Object.fromEntries(retired) },
    };
    if (await table.swapHead(MANIFEST, manifest)) return manifest;
  }
  throw new RetryableError(
    `The manifest of pipeline '${plan.name}' kept changing. Nothing is lost, and it will be tried again.`,
  );
}
