import { formatDuration } from '../model/time.ts';
import type { GroupStage, Plan } from '../pipeline/plan.ts';
import { type Manifest, outputChannel, type Part } from './heads.ts';

/** These texts are stored. */
export function settingsOf({ strategy, combiner }: GroupStage): Record<string, string> {
  const { windowing, merging, trigger, latenessMs, mode, outputTime } = strategy;
  return {
    windows: `${windowing.description}${windowing.merges && !merging ? ' merged upstream' : ''}`,
    trigger: trigger.description,
    allowedLateness: formatDuration(latenessMs),
    mode,
    outputTime,
    combiner: combiner.description,
  };
}

/** What gives a grouping's stored state its meaning. */
function aspectsOf(stage: GroupStage): Record<string, string> {
  // Inputs may come and go. A step's panes sum up the past, which a change would count twice or never.
  const steps = stage.sources.filter(({ kind }) => kind === 'group').map(({ name }) => JSON.stringify(name));
  return {
    ...settingsOf(stage),
    keys: stage.keyed ? 'by keyBy' : 'none',
    upstream: steps.length > 0 ? [...new Set(steps)].sort().join(', ') : 'none',
  };
}

export function partsOf(plan: Plan): Manifest['parts'] {
  return Object.fromEntries<Part>([
    ...plan.inputs.map(({ id, name }) => [id, { name }] as const),
    ...plan.stages.map(
      (stage) =>
        [stage.id, { name: stage.name, aspects: stage.kind === 'group' ? aspectsOf(stage) : undefined }] as const,
    ),
    ...plan.outputs.map((name) => [outputChannel(name), { name }] as const),
  ]);
}

export const kindOf = (id: string): string => id.slice(0, id.indexOf('/'));

/** The stored steps and outputs that `plan` is the first to do without. An input or its dedupe may come back. */
export function newlyRetired(manifest: Manifest, plan: Plan): [id: string, part: Part][] {
  const parts = partsOf(plan);
  return Object.entries(manifest.parts).filter(
    ([id, { isRetired }]) => !(id in parts) && !isRetired && ['step', 'output'].includes(kindOf(id)),
  );
}

/** Each way in which `plan` would misread or abandon the stored state, with the way forward. */
export function conflictsWith(manifest: Manifest, plan: Plan): string[] {
  const conflicts: string[] = [];
  if (manifest.partitions !== plan.partitions) {
    conflicts.push(
      `The state has ${manifest.partitions} partitions and the pipeline has ${plan.partitions}. ` +
        'Set it back, or deploy a new stage to start afresh.',
    );
  }
  const parts = partsOf(plan);
  const missing = Object.entries(manifest.parts).flatMap(([id, { name }]) => (id in parts ? [] : name));
  /** The whole option, so that it can be pasted. */
  const retiring = (...more: string[]): string =>
    `{ retired: [${[...new Set([...plan.retired, ...missing, ...more])].map((name) => `'${name.replace(/['\\]/g, '\\$&')}'`).join(', ')}] }`;
  for (const [id, stored] of Object.entries(manifest.parts)) {
    const { name } = stored;
    const current = parts[id];
    const [was, is] = current ? differences(stored, current) : [];
    if (!current && !plan.retired.includes(name)) {
      conflicts.push(
        `The pipeline no longer has ${kindOf(id)} '${name}', which may hold unfinished counts. ` +
          `${stored.isRetired ? 'Give' : 'Put it back, or give'} pipeline() the option ${retiring()} to drop them.`,
      );
    } else if (current && stored.isRetired) {
      conflicts.push(
        `A later version retired ${kindOf(id)} '${name}' and dropped its state, so that name cannot be used again. ` +
          `Deploy that version, or give the ${kindOf(id)} a new name and pipeline() the option ${retiring(name)}.`,
      );
    } else if (was) {
      conflicts.push(
        `Step '${name}' was stored with ${was} and now has ${is}. ` +
          `Set it back, or give the new step a new name and pipeline() the option ${retiring(name)}.`,
      );
    }
  }
  return conflicts;
}

/** Only stored aspects are compared, so that a later release can add one. */
function differences({ aspects: was = {} }: Part, { aspects: is = {} }: Part): [was: string, is: string] {
  const changed = Object.keys(was).filter((aspect) => was[aspect] !== is[aspect]);
  const describe = (aspects: typeof was): string => changed.map((name) => `${name} ${aspects[name]}`).join('; ');
  return [describe(was), describe(is)];
}

/** What deploying `plan` does to state that it fits. */
export function changesFrom(manifest: Manifest, plan: Plan): string[] {
  const parts = partsOf(plan);
  const forGood = new Map(newlyRetired(manifest, plan));
  return Object.entries({ ...manifest.parts, ...parts }).map(([id, { name }]) => {
    const part = `${kindOf(id)} '${name}'`;
    if (forGood.has(id)) return `retired  ${part}: whatever it holds is dropped, and no rollback can bring it back`;
    if (!(id in parts)) return `retired  ${part}`;
    if (id in manifest.parts) return `kept     ${part}`;
    const starts =
      kindOf(id) === 'step' ? ': windows that are already open will count only what comes from now on' : '';
    return `new      ${part}${starts}`;
  });
}
