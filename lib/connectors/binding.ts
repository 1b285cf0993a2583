import type { LookupRows, LookupTable } from '../pipeline/lookup.ts';
import type { Plan } from '../pipeline/plan.ts';
import type { Sink, Stream, StreamRecord } from '../runners/streaming/ports.ts';

export interface ShardBatch {
  readonly shard: string;
  readonly records: readonly StreamRecord[];
}

/** A record that does not fit in an invocation even alone, so that Lambda never delivers it. */
export interface OversizedRecord {
  readonly shard: string;
  readonly sequence: string;
  readonly bytes: number;
}

/** Ties an input to a stream. */
export interface InputBinding extends Stream {
  /** @internal The records of a Lambda event that come from this stream. */
  batchesIn(event: unknown): ShardBatch[];
  /** @internal Lambda may ignore a partial batch response, so only a throw brings unread records back. */
  readonly retriesWholeBatches?: boolean;
  /** @internal Names who is told of each record that `peek` or `read` leaves out because Lambda cannot deliver it. */
  onOversized?(listener: (record: OversizedRecord) => void): void;
}

/** A sink of Tidemark's own, which may want to know what it is bound to. */
export interface OutputBinding extends Sink {
  /** Called for each of its outputs as the function starts, unless the user has wrapped it. It may refuse the pipeline. */
  attachTo?(plan: Plan, output: string): void;
}

/** Ties a lookup to where its rows are kept. */
export interface LookupBinding {
  /** How long loaded rows are used before their source is asked again. */
  readonly refreshMs: number;
  /** @internal Gives undefined if the source is still at the request's `version`. */
  load(table: LookupTable, request: LookupRequest): Promise<LoadedLookup | undefined>;
}

/** @internal */
export interface LookupRequest {
  /** Of the rows in use. */
  readonly version: string | undefined;
  readonly signal: AbortSignal;
  onNote(note: string): void;
}

/** @internal */
export interface LoadedLookup {
  readonly rows: LookupRows;
  readonly version?: string;
}
