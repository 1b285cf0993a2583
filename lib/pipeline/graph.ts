import { checkName } from '../model/arguments.ts';
import { PipelineError } from '../model/errors.ts';
import type { Operator } from '../operators/operator.ts';
import type { Input, Operation, Source, Step } from '../runtime/graph.ts';
import type { LookupTable } from './lookup.ts';

/** A pipeline under construction. */
export class Graph {
  readonly inputs: Input[] = [];
  readonly stages: Operator[] = [];
  readonly outputs: string[] = [];
  readonly lookups: LookupTable[] = [];
  /** The first step after `p.setAside()`. */
  setAside: Step | undefined;
  /** For each as-of join, the sources that feed only its right. */
  readonly rightsOf = new Map<string, readonly Source[]>();
  #stepsByKind = new Map<string, number>();
  #sealed = false;

  addStep(after: readonly Step[], operation: Operation, label?: string): Step {
    this.#checkOpen();
    const step: Step = { operation, label: label ?? this.#nextLabel(operation.kind), next: [] };
    for (const previous of after) previous.next.push(step);
    return step;
  }

  addInput(input: Input): void {
    this.#checkOpen();
    if (this.inputs.some((other) => other.name === input.name)) {
      throw new PipelineError(
        `Two inputs are named '${input.name}'. To branch, keep the first in a variable and use it twice.`,
      );
    }
    this.#checkUnbound(input.name);
    this.inputs.push(input);
  }

  addLookup(lookup: LookupTable): void {
    this.#checkOpen();
    this.#checkUnbound(lookup.name);
    this.lookups.push(lookup);
  }

  addStage(stage: Operator): void {
    if (this.stages.some((other) => other.name === stage.name)) {
      throw new PipelineError(`Two steps are named '${stage.name}'. State is stored under the name, so rename one.`);
    }
    this.stages.push(stage);
  }

  addOutput(after: Step, name: string): void {
    checkName('an output', name);
    if (this.outputs.includes(name)) {
      throw new PipelineError(`Two outputs are named '${name}'. Join the collections with union(), or rename one.`);
    }
    this.addStep([after], { kind: 'output', name }, `output '${name}'`);
    this.outputs.push(name);
  }

  seal(): void {
    this.#sealed = true;
  }

  #checkUnbound(name: string): void {
    if (![...this.inputs, ...this.lookups].some((other) => other.name === name)) return;
    throw new PipelineError(`A lookup has the same name as an input or another lookup, '${name}'. Rename one.`);
  }

  #nextLabel(kind: string): string {
    const number = (this.#stepsByKind.get(kind) ?? 0) + 1;
    this.#stepsByKind.set(kind, number);
    return `${kind} #${number}`;
  }

  #checkOpen(): void {
    if (!this.#sealed) return;
    throw new PipelineError(
      'A step was added after pipeline() returned. Build all of it inside the callback, without await.',
    );
  }
}
