import { findFiles } from '../../../connectors/files/find-files.ts';
import { STANDARD_INPUT } from '../../../formats/files/file-record.ts';
import type { Plan } from '../../../pipeline/plan.ts';
import { say } from '../shared/terminal.ts';
import { pathsByName, UsageError } from '../shared/usage.ts';

export type FilesByName = ReadonlyMap<string, readonly string[]>;

/** What the `--in` flags name. */
export interface JobFiles {
  readonly inputs: FilesByName;
  readonly lookups: FilesByName;
}

/** Every input and lookup must have files. */
export async function jobFiles(plan: Plan, args: readonly string[]): Promise<JobFiles> {
  const patterns = patternsIn(plan, args);
  for (const { name } of plan.inputs) {
    if (!patterns.has(name))
      throw new UsageError(`Input '${name}' has no files. Add --in ${plan.inputs.length > 1 ? `${name}=` : ''}PATH.`);
  }
  for (const { name } of plan.lookups)
    if (!patterns.has(name)) throw new UsageError(`Lookup '${name}' has no files. Add --in ${name}=PATH.`);
  return found(plan, patterns);
}

/** A script holds all the events, and may hold a lookup's rows too. */
export async function filesBesideScript(plan: Plan, args: readonly string[], script: string): Promise<JobFiles> {
  const patterns = patternsIn(plan, args);
  if (plan.inputs.some(({ name }) => patterns.has(name)))
    throw new UsageError('--script cannot be used with --in for an input, since it holds the events. Leave one out.');
  if (script === STANDARD_INPUT && [...patterns.values()].flat().includes(STANDARD_INPUT))
    throw new UsageError('Standard input cannot feed both the script and a lookup. Give a file for one.');
  return found(plan, patterns);
}

export function allPaths({ inputs, lookups }: JobFiles): string[] {
  return [...inputs.values(), ...lookups.values()].flat();
}

function patternsIn({ inputs, lookups }: Plan, args: readonly string[]): FilesByName {
  const nameOf = ({ name }: { name: string }): string => name;
  return pathsByName('--in', args, inputs.map(nameOf), lookups.map(nameOf));
}

async function found(plan: Plan, patterns: FilesByName): Promise<JobFiles> {
  if ([...patterns.values()].filter((paths) => paths.includes(STANDARD_INPUT)).length > 1) {
    const what = plan.lookups.length > 0 ? 'input or lookup' : 'input';
    throw new UsageError(`Standard input can feed only one ${what}. Give files for the others.`);
  }
  async function filesOf(readers: readonly { name: string }[]): Promise<FilesByName> {
    const files = new Map<string, string[]>();
    for (const { name } of readers) {
      const given = patterns.get(name);
      if (given) files.set(name, await findFiles(given, say));
    }
    return files;
  }
  return { inputs: await filesOf(plan.inputs), lookups: await filesOf(plan.lookups) };
}
