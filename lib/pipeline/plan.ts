import { show } from '../model/errors.ts';
import type { Operator } from '../operators/operator.ts';
import { allFindings, type Findings } from '../runtime/audit.ts';
import type { BundleOutput } from '../runtime/bundle-output.ts';
import type { Input, Message, PassOperation, Source, Step } from '../runtime/graph.ts';
import type { LookupTable } from './lookup.ts';

export interface Plan {
  readonly name: string;
  readonly partitions: number;
  readonly inputs: readonly Input[];
  /** Each comes after its sources. */
  readonly stages: readonly Operator[];
  readonly outputs: readonly string[];
  readonly lookups: readonly LookupTable[];
  /** The first of the steps after `p.setAside()`, if there are any. */
  readonly setAside: Step | undefined;
  /** Names of inputs, steps and outputs whose stored state may be dropped. */
  readonly retired: readonly string[];
  readonly keepSetAsideMs: number;
}

/** A sentence to end a message about an unknown name, or nothing. */
export function listLookups({ lookups }: Plan): string {
  return lookups.length === 0 ? '' : ` The lookups are ${lookups.map(({ name }) => show(name)).join(', ')}.`;
}

/** The `pass` steps that follow any of `sources`. */
export function passesAfter(sources: readonly Source[]): PassOperation[] {
  const steps = new Set(sources.map((source) => source.first));
  for (const step of steps) for (const following of step.next) steps.add(following);
  return [...steps].flatMap(({ operation }) => (operation.kind === 'pass' ? operation : []));
}

/** Call it before a run over bounded input, and check what it gives when all has been read. */
export function startAudits({ inputs, stages }: Plan): Findings {
  return allFindings(passesAfter([...inputs, ...stages]).flatMap(({ audit }) => audit?.start() ?? []));
}

/** A bundle's messages, each list with the operator that it is for. */
export function messagesIn(plan: Plan, output: BundleOutput): [Operator, Message[]][] {
  return Array.from(output.messages, ([{ id }, messages]) => [
    plan.stages.find((stage) => stage.id === id) as Operator,
    messages,
  ]);
}
