import type { Operator } from '../../../operators/operator.ts';
import { SIDE_ASPECT } from '../../../operators/operator.ts';
import type { Plan } from '../../../pipeline/plan.ts';
import { FORMAT } from './body.ts';
import { type Manifest, outputChannel, type Part } from './heads.ts';

function partsOf(plan: Plan): Manifest['parts'] {
  return Object.fromEntries<Part>([
    ...plan.inputs.map(({ id, name }) => [id, { name }] as const),
    ...plan.stages.map((stage) => [stage.id, { name: stage.name, aspects: stage.describe().aspects }] as const),
    ...plan.outputs.map((name) => [outputChannel(name), { name }] as const),
  ]);
}

export const kindOf = (id: string): string => id.slice(0, id.indexOf('/'));

/** Of the steps that keep state, the ordered ones store their kind. A retired one is known only by what is stored. */
const wasOrdered = ({ aspects }: Part): boolean => aspects?.kind !== undefined;

/** The `retired` option as source text, for an error to offer. */
export function retiredOption(names: readonly string[]): string {
  const literals = [...new Set(names)].map((name) => `'${name.replace(/['\\]/g, '\\$&')}'`);
  return `{ retired: [${literals.join(', ')}] }`;
}

/** The stored parts that `plan` is the first to do without. */
function droppedBy(manifest: Manifest, plan: Plan): [id: string, part: Part][] {
  const parts = partsOf(plan);
  return Object.entries(manifest.parts).filter(([id, { isRetired }]) => !(id in parts) && !isRetired);
}

export function covers(manifest: Manifest, plan: Plan): boolean {
  return (
    Object.keys(partsOf(plan)).every((id) => id in manifest.parts) &&
    plan.retired.every((name) => manifest.retired.includes(name)) &&
    droppedBy(manifest, plan).length === 0
  );
}

export function withParts(manifest: Manifest, plan: Plan): Manifest {
  const retired = droppedBy(manifest, plan).map(([id, { name }]) => [id, { name, isRetired: true }]);
  const stages = Object.entries(partsOf(plan))
    .filter(([, { aspects }]) => aspects)
    .map(([id, part]) => [id, { ...part, since: id in manifest.parts ? manifest.parts[id]?.since : FORMAT }]);
  return {
    ...manifest,
    parts: { ...manifest.parts, ...partsOf(plan), ...Object.fromEntries([...stages, ...retired]) },
    retired: [...new Set([...manifest.retired, ...plan.retired])],
  };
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
  const dropped = droppedBy(manifest, plan);
  const retiring = (...more: string[]): string =>
    retiredOption([...plan.retired, ...dropped.map(([, { name }]) => name), ...more]);
  for (const [id, part] of dropped.filter(([, { name }]) => !plan.retired.includes(name))) {
    const held = wasOrdered(part) ? 'state and waiting elements' : 'unfinished counts';
    conflicts.push(
      `The pipeline no longer has ${kindOf(id)} '${part.name}', which may hold ${held}. ` +
        `Put it back, or give pipeline() the option ${retiring()} to drop them.`,
    );
  }
  for (const [id, current] of Object.entries(partsOf(plan))) {
    const { name } = current;
    const stored = manifest.parts[id];
    const [was, is] = stored ? differences(stored, current) : [];
    if (stored ? stored.isRetired : manifest.retired.includes(name)) {
      conflicts.push(
        `Another version has retired the name '${name}', so it cannot be used again. ` +
          `Deploy that version, or give the ${kindOf(id)} a new name.`,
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
  // The other aspects of two kinds have nothing to do with each other.
  if (was.kind !== is.kind) return [`kind ${was.kind ?? 'grouping'}`, `kind ${is.kind ?? 'grouping'}`];
  const isGone = (aspect: string): boolean => aspect.startsWith(SIDE_ASPECT) && !(aspect in is);
  const changed = Object.keys(was).filter((aspect) => was[aspect] !== is[aspect] && !isGone(aspect));
  const describe = (aspects: typeof was): string => changed.map((name) => `${name} ${aspects[name]}`).join('; ');
  return [describe(was), describe(is)];
}

/** What deploying `plan` does to state that it fits. */
export function changesFrom(manifest: Manifest, plan: Plan): string[] {
  const parts = partsOf(plan);
  const standing = Object.entries({ ...manifest.parts, ...parts }).filter(([, { isRetired }]) => !isRetired);
  return standing.map(([id, stored]) => {
    const part = `${kindOf(id)} '${stored.name}'`;
    if (!(id in parts)) return `retired  ${part}: ${lossOf(id, stored)}, and no rollback can bring it back`;
    if (id in manifest.parts) return `kept     ${part}`;
    const step = kindOf(id) === 'step' ? plan.stages.find((stage) => stage.id === id) : undefined;
    return `new      ${part}${step ? `: ${startOf(step)}` : ''}`;
  });
}

function lossOf(id: string, part: Part): string {
  if (kindOf(id) === 'input') return 'its stream is no longer read';
  return wasOrdered(part)
    ? 'its state, timers and waiting elements are dropped with no output'
    : 'whatever it holds is dropped';
}

function startOf({ ordering }: Operator): string {
  if (!ordering) return 'windows that are already open will count only what comes from now on';
  if (ordering.windowing) return 'windows that are already open will have only what comes from now on, on both sides';
  return `it starts with no ${ordering.kept.label}, and takes only what comes from now on`;
}
