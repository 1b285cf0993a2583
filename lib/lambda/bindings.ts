import type { InputBinding, LookupBinding, OversizedRecord } from '../connectors/binding.ts';
import { decodePayload } from '../formats/payload/decode.ts';
import { LIMITS, type Limits } from '../operators/context.ts';
import { checkStreamable } from '../pipeline/grouping.ts';
import { byName } from '../pipeline/pipeline.ts';
import type { Plan } from '../pipeline/plan.ts';
import type { Clock, Monitor, Sink, Store } from '../runners/streaming/ports.ts';
import type { IngestRuntime } from '../runners/streaming/state/runtime.ts';
import { Table } from '../runners/streaming/state/table.ts';
import type { Input } from '../runtime/graph.ts';
import type { FanOut } from './shares.ts';

export interface IngestBindings {
  store: Store;
  /** By input name. */
  inputs: Record<string, InputBinding>;
  /** By lookup name. Both functions run callbacks, so both need every lookup. */
  lookups?: Record<string, LookupBinding>;
}

export interface TriggerBindings extends IngestBindings {
  /** By output name. */
  outputs: Record<string, Sink>;
  /** Without it, one invocation fires every partition in turn. */
  fanOut?: FanOut;
}

/** What differs between a deployed function and a replay of it. */
export interface Environment {
  readonly clock: Clock;
  readonly monitor: Monitor;
  readonly newAttemptId?: () => string;
  readonly limits?: Limits;
}

export interface BoundRuntime extends IngestRuntime {
  streamOf(input: Input): InputBinding;
}

export function bind(
  plan: Plan,
  bindings: IngestBindings,
  { clock, monitor, newAttemptId, limits = LIMITS }: Environment,
): BoundRuntime {
  checkStreamable(plan);
  const inputs = byName('input', plan, bindings.inputs);
  for (const [name, input] of inputs) input.onOversized?.((record) => announceOversized(monitor, name, record));
  const table = new Table(bindings.store, plan.name, clock, newAttemptId);
  return {
    plan,
    table,
    clock,
    monitor,
    limits,
    decode: decodePayload,
    streamOf: (input) => inputs.get(input.name) as InputBinding,
  };
}

function announceOversized(monitor: Monitor, input: string, { shard, sequence, bytes }: OversizedRecord): void {
  monitor.count('StreamGaps', 1);
  monitor.error(
    `Record ${sequence} in ${shard} of input '${input}' is ${bytes} bytes, more than Lambda can deliver, and is not ` +
      "counted. Take it from the mapping's failure destination or from the stream, and send it again, once, in parts or gzipped.",
    { input, shard, position: sequence },
  );
}

export interface Invocation {
  getRemainingTimeInMillis(): number;
}

/** Leaves a quarter of the time, and at most ten seconds, for committing. */
export function deadlineOf(invocation: Invocation, clock: Clock): number {
  const remainingMs = invocation.getRemainingTimeInMillis();
  return clock.now() + remainingMs - Math.min(remainingMs / 4, 10_000);
}
