import type { Input, Plan } from '../pipeline/plan.ts';
import type { Clock, Decoder, Monitor, Sink, Stream } from './ports.ts';
import type { Table } from './storage/table.ts';

/** A plan and the outside world it runs in. It holds nothing that a new process could not do without. */
export interface Runtime {
  readonly plan: Plan;
  readonly table: Table;
  readonly clock: Clock;
  readonly monitor: Monitor;
  streamOf(input: Input): Stream;
}

export interface IngestRuntime extends Runtime {
  readonly decode: Decoder;
}

export interface TriggerRuntime extends IngestRuntime {
  sinkOf(output: string): Sink;
}
