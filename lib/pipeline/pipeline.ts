import type { StandardSchemaV1 } from '@standard-schema/spec';
import { checkName, checkOptionNames, refuseExtra } from '../model/arguments.ts';
import { checkFunction } from '../model/combiners/combiner.ts';
import { PipelineError, show } from '../model/errors.ts';
import { type Duration, HOUR, toMs } from '../model/time.ts';
import type { Input } from '../runtime/graph.ts';
import type { SetAside } from '../runtime/set-aside.ts';
import { CollectionBuilder, coGroup } from './builder.ts';
import type { Collection } from './collection.ts';
import { startOfFlow } from './flow.ts';
import { Graph } from './graph.ts';
import { type InputOptions, idleSettingsOfRates, makeDedupe, makeInput } from './input.ts';
import { feedsOnlyRights } from './joins.ts';
import { type Lookup, type LookupOptions, LookupTable } from './lookup.ts';
import type { Plan } from './plan.ts';
import { checkedSetAside } from './set-aside.ts';

const MAX_PARTITIONS = 64;

export interface PipelineBuilder {
  /** A named source of events, checked against `schema` and typed by it. */
  input<S extends StandardSchemaV1>(
    name: string,
    options: { schema: S } & InputOptions<StandardSchemaV1.InferOutput<S>>,
  ): Collection<StandardSchemaV1.InferOutput<S>>;
  /** A named source of events, taken on trust to be of type `T`. */
  input<T = Record<string, unknown>>(name: string, options?: InputOptions<T, unknown>): Collection<T>;
  /** A table in memory, with rows checked against `schema` and typed by it. It is bound like an input. */
  lookup<S extends StandardSchemaV1, K>(
    name: string,
    options: { schema: S; key: (row: StandardSchemaV1.InferOutput<S>) => K },
  ): Lookup<K, StandardSchemaV1.InferOutput<S>>;
  /** A table in memory, with rows taken on trust to be of type `T`. It is bound like an input. */
  lookup<T = Record<string, unknown>, K = unknown>(name: string, options: { key: (row: T) => K }): Lookup<K, T>;
  /** The rejected and late records, to send to an output. They are still kept and counted as set aside. */
  setAside(): Collection<SetAside>;
  coGroup: typeof coGroup;
}

export interface PipelineOptions {
  /** How many ways keys are split for firing, from 1 (the default) to 64. It cannot change once state is stored. */
  partitions?: number;
  /** Inputs, steps and outputs that a deployed pipeline no longer has, and whose stored state may be dropped. */
  retired?: readonly string[];
  /** How long rejected and late records are kept. Default `'14d'`. */
  keepSetAside?: Duration;
}

export interface Pipeline {
  readonly name: string;
  /** @internal */
  readonly plan: Plan;
  /** @internal The same plan, with other settings on its inputs. */
  planWith(settings: InputSettings): Plan;
}

/** @internal What to change of an input. */
export type InputSettings = (input: Input) => Partial<Input>;

/** Describes a job. Its stored state is kept under `name`. */
export function pipeline(
  name: string,
  build: (p: PipelineBuilder) => void,
  options: PipelineOptions = {},
  ...extra: []
): Pipeline {
  refuseExtra(`pipeline ${show(name)}`, extra, 'Give the options as one object.');
  const planWith = (settings: InputSettings): Plan => makePlan(name, build, options, settings);
  return { name, plan: planWith(() => ({})), planWith };
}

function makePlan(
  name: string,
  build: (p: PipelineBuilder) => void,
  options: PipelineOptions,
  inputSettings: InputSettings,
): Plan {
  checkName('a pipeline', name);
  const place = `pipeline '${name}'`;
  checkFunction(place, build);
  checkOptionNames(place, options, ['partitions', 'retired', 'keepSetAside']);
  const { partitions = 1, retired = [] } = options;
  if (!Number.isInteger(partitions) || partitions < 1 || partitions > MAX_PARTITIONS) {
    throw new PipelineError(
      `partitions of ${place} is ${show(partitions)}. Give a whole number from 1 to ${MAX_PARTITIONS}.`,
    );
  }
  if (!Array.isArray(retired))
    throw new PipelineError(`retired of ${place} is ${show(retired)}. Give a list of names.`);
  const keepSetAsideMs = toMs(options.keepSetAside ?? '14d', `keepSetAside of ${place}`, HOUR);

  const graph = new Graph();
  const inputOptionsOf = new Map<Input, InputOptions<unknown, unknown>>();
  const input = (
    inputName: string,
    inputOptions: InputOptions<unknown, unknown> = {},
    ...extra: []
  ): CollectionBuilder => {
    checkName('an input', inputName);
    refuseExtra(`input '${inputName}'`, extra, 'Give the schema and the options as one object.');
    const source = makeInput(inputName, inputOptions);
    inputOptionsOf.set(source, inputOptions);
    graph.addInput(source);
    const dedupe = inputOptions.dedupe === undefined ? undefined : makeDedupe(source, inputOptions.dedupe);
    source.recordStage = dedupe;
    if (dedupe) graph.addStage(dedupe);
    return new CollectionBuilder(startOfFlow(graph, source.first, [dedupe ?? source]));
  };
  const lookup = (lookupName: string, lookupOptions: LookupOptions, ...extra: []): Lookup<unknown, unknown> => {
    refuseExtra(`lookup ${show(lookupName)}`, extra, 'Give the key and the schema as one object.');
    const table = new LookupTable(lookupName, lookupOptions);
    graph.addLookup(table);
    return { get: (key) => table.get(key) };
  };
  const setAside = (...extra: []): CollectionBuilder => {
    refuseExtra('setAside', extra, "To take one kind, add .filter((record) => record.kind === 'late').");
    graph.setAside ??= graph.addStep([], { kind: 'pass' }, 'p.setAside()');
    return new CollectionBuilder(startOfFlow(graph, graph.setAside, []));
  };
  build({ input, lookup, setAside, coGroup } as unknown as PipelineBuilder);
  graph.seal();
  for (const [source, given] of inputOptionsOf) {
    if (feedsOnlyRights(graph, source)) Object.assign(source, idleSettingsOfRates(source, given));
    Object.assign(source, inputSettings(source));
  }

  const { inputs, stages, outputs, lookups } = graph;
  if (outputs.length === 0)
    throw new PipelineError(`${place} has no output. Did you forget .output('name') at the end?`);
  return {
    name,
    partitions,
    inputs,
    stages,
    outputs,
    lookups,
    setAside: checkedSetAside(graph.setAside),
    retired,
    keepSetAsideMs,
  };
}

export function isPipeline(value: unknown): value is Pipeline {
  return Array.isArray((value as Pipeline | undefined)?.plan?.stages);
}

export function planOf(value: Pipeline): Plan {
  if (isPipeline(value)) return value.plan;
  throw new PipelineError(`Expected a pipeline and got ${show(value)}. Give what pipeline(name, build) returns.`);
}

/** A plan for one run or handler. Rows are kept in the plan, so one with lookups cannot be shared. */
export function ownPlanOf(value: Pipeline): Plan {
  const plan = planOf(value);
  return plan.lookups.length === 0 ? plan : value.planWith(() => ({}));
}

/** Matches things given by name to a plan's inputs or outputs. Every one must be given. */
export function byName<T>(kind: 'input' | 'output', plan: Plan, given: Readonly<Record<string, T>>): Map<string, T> {
  const names = kind === 'input' ? plan.inputs.map((input) => input.name) : plan.outputs;
  const bound = new Map(Object.entries(given ?? {}));
  const known = `Its ${kind}s are ${names.map(show).join(', ')}.`;
  const unknown = [...bound.keys()].find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new PipelineError(`Pipeline '${plan.name}' has no ${kind} ${show(unknown)}. ${known}`);
  const missing = names.find((name) => !bound.has(name));
  if (missing !== undefined)
    throw new PipelineError(`Nothing is bound to ${kind} '${missing}' of pipeline '${plan.name}'. ${known}`);
  return bound;
}
