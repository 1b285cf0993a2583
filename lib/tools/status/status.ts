import type { Window } from '../../model/windows/window.ts';
import type { Counters } from '../../runtime/counters.ts';

// These shapes are what `tidemark status --json` prints. Times are epoch ms, and null where there is none yet.

export interface Status {
  readonly pipeline: string;
  readonly at: number;
  readonly hasState: boolean;
  /** The ways in which the pipeline's file disagrees with the stored state. */
  readonly conflicts: readonly string[];
  /** The last sign of the trigger function, in the partition that has gone longest without one. */
  readonly triggerSeenAt: number | null;
  readonly counts: Counts;
  readonly inputs: readonly InputStatus[];
  readonly stages: readonly StageStatus[];
  readonly outputs: readonly OutputStatus[];
}

export interface Counts extends Counters {
  /** Read, and on the way to the partition that checks for duplicates. */
  readonly inFlight: number;
  /** `read`, less its five outcomes and `inFlight`. Anything but 0 is a fault. */
  readonly unaccounted: number;
}

export interface InputStatus {
  readonly id: string;
  readonly name: string;
  readonly read: number;
  readonly maxDelayMs: number;
  /** Whether the stream is another than the one whose positions are stored. */
  readonly isReplaced: boolean;
  readonly shards: readonly ShardStatus[];
  /** Whether its events reach an ordered step, for which `allowedLateness` keeps none. */
  readonly feedsOrdered: boolean;
  readonly lateness: Lateness | null;
}

/** `unknown`: nothing was counted lately, and the stream could not show whether anything waits. */
export type ShardState = 'busy' | 'behind' | 'quiet' | 'closed' | 'unknown';

export interface ShardStatus {
  readonly shard: string;
  readonly state: ShardState;
  /** Why the state is unknown. */
  readonly problem?: string;
  readonly watermark: number | null;
  readonly lagMs: number | null;
  /** Of the last record counted. */
  readonly lastArrival: number | null;
  readonly read: number;
  readonly gap?: { readonly at: number; readonly reason: string };
}

export interface Lateness {
  readonly events: number;
  readonly worstMs: number;
  readonly suggestions: readonly Suggestion[];
}

/** Either setting alone would have kept at least `share` of the events. */
export interface Suggestion {
  readonly share: number;
  readonly maxDelay: string;
  /** With `maxDelay` as it is. */
  readonly allowedLateness: string;
}

export interface StageStatus {
  readonly id: string;
  readonly name: string;
  /** Such as `group` or `dedupe`. */
  readonly kind: string;
  readonly holds: 'windows' | 'records' | 'state';
  readonly definition: string;
  /** The ids of the inputs and stages that feed it. */
  readonly sources: readonly string[];
  readonly watermark: number | null;
  readonly lagMs: number | null;
  readonly windows: readonly WindowStatus[];
  /** Set for `process`, the joins and `withSide`. */
  readonly ordered: OrderedStatus | null;
  /** False if there was more state than status reads, so that windows and keys are lower bounds. */
  readonly isFullyRead: boolean;
}

/** What a step that takes its elements in event-time order holds. With `isFullyRead: false`, a count is a lower bound. */
export interface OrderedStatus {
  /** What the watermark must pass for an element to be taken. */
  readonly waitsFor: 'time' | 'window';
  /** The elements that it has yet to take. `oldest` is the event time of the first in turn. */
  readonly waiting: {
    readonly stored: number;
    readonly inLogs: number;
    readonly oldest: number | null;
    readonly isFullyRead: boolean;
  };
  /** `label` says what is counted, such as `keys with state`. */
  readonly kept: Amount & { readonly label: string };
  /** Those of `kept` that wait for an event time to give output. `next` is null too if it could not be found. */
  readonly timers: (Amount & { readonly label: string; readonly next: number | null }) | null;
  /** Results that a failing `mapBatch` has yet to take. */
  readonly putOff: Amount;
  /** When it last made an element for an output. */
  readonly lastOutputAt: number | null;
}

export interface Amount {
  readonly count: number;
  readonly isFullyRead: boolean;
}

export interface WindowStatus extends Window {
  /** `due`: the watermark has passed it, and the trigger function has yet to act. `ended`: it takes late data. */
  readonly state: 'open' | 'due' | 'ended';
  readonly keys: number;
}

export interface OutputStatus {
  readonly name: string;
  readonly sources: readonly string[];
  /** Whether `p.setAside()` feeds it. */
  readonly takesSetAside: boolean;
  readonly delivered: number;
  readonly undelivered: number;
  /** False if `undelivered` is a lower bound. */
  readonly isFullyRead: boolean;
  readonly failure: { readonly since: number; readonly message: string } | null;
  /** Its last few elements from steps that keep state, newest first. `key` and `value` are JSON text, cut short. */
  readonly recent: readonly { readonly at: number; readonly key: string; readonly value: string }[];
}

export type AnswerCode =
  | 'no-state'
  | 'conflict'
  | 'stream-replaced'
  | 'trigger-not-running'
  | 'sink-failing'
  | 'lookup-failing'
  | 'all-rejected'
  | 'counts-differ'
  | 'gap'
  | 'shard-behind'
  | 'shard-silent'
  | 'shard-unknown'
  | 'backfill-paused'
  | 'old-events'
  | 'upstream'
  | 'not-ended'
  | 'not-passed'
  | 'timer-set'
  | 'put-off'
  | 'taken'
  | 'due'
  | 'trigger-waits'
  | 'fired'
  | 'undelivered'
  | 'closed'
  | 'late'
  | 'rejected'
  | 'threw'
  | 'no-events'
  | 'not-found'
  | 'nothing-waits';

export interface Answer {
  readonly code: AnswerCode;
  readonly text: string;
  /** What to do about it. */
  readonly wayOut?: string;
}
