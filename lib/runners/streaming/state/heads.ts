import type { Timing } from '../../../model/windows/pane.ts';
import type { Counters } from '../../../runtime/counters.ts';
import type { Ceiling } from './ceiling.ts';
import type { Link, LogHead } from './log.ts';
import type { PageRef } from './pages.ts';
import type { Versioned } from './table.ts';

// Everything in this file is stored. See docs/stored-format.md before changing it.

/** The head of an owner that produces elements. */
export interface ProducerHead extends LogHead {
  readonly counters: Counters;
}

export interface ShardHead extends ProducerHead {
  /** The id of the input. */
  readonly input: string;
  readonly shard: string;
  /** The sequence number of the last record counted. */
  readonly position?: string;
  /** The record that must come next, when a batch was committed only in part. */
  readonly resumeAt?: string;
  readonly watermark: number;
  /** The greatest event time, capped by its arrival, and that event's arrival. */
  readonly newest?: { readonly time: number; readonly arrival: number };
  /** The latest arrival of any record. */
  readonly lastArrival?: number;
  /** The latest arrival of an event that counted; before any, when the head was made. */
  readonly activeAt: number;
  /** The latest arrival of a record that counted or was rejected. Without it, `lastArrival` stands in. */
  readonly heardAt?: number;
  /** Every record that arrived before this is known to have been counted. */
  readonly readUntil?: number;
  /** Set while reading is still as far behind as it began, at the oldest records: the least that it has been. */
  readonly leastLagMs?: number;
  /** The last version that brought data for a window that had already ended. */
  readonly lateDataVersion?: number;
  /** Set once the shard is closed and all of it has been counted. The head never changes again. */
  readonly drained?: { readonly at: number; readonly children: readonly string[] };
  /** The last time records may have been lost before they were read. */
  readonly gap?: { readonly at: number; readonly reason: string };
  /** Set by a new instance's first commit in an old batch, and cleared by its next. Left set, the instance died. */
  readonly isOnTrial?: true;
  readonly ceiling?: Ceiling;
  readonly notes?: ShardNotes;
}

/** What a shard's commits note for `tidemark status`. No result depends on it. */
export interface ShardNotes {
  /** Events by how far they were behind `front`: a count for each of `DISORDER_BOUNDS_MS`, then one for the rest. */
  readonly disorder: readonly number[];
  readonly worstMs: number;
  /** How far event time had got, by events or by silence, and the watermark then. */
  readonly front: number;
  readonly watermark: number;
  /** The last few of a sample of events, and how many have ever been in it. */
  readonly sample: readonly (readonly [arrival: number, ageMs: number])[];
  readonly sampled: number;
  /** The records of the latest unbroken run of batches in which all were rejected. */
  readonly rejectedRun: number;
}

export interface StageState {
  readonly watermark: number;
  readonly outputWatermark: number;
  readonly root: readonly PageRef[];
  /** How many slots or events its callbacks get first. Set while they are too slow, or give too much, for the usual. */
  readonly stride?: number;
  readonly ceiling?: Ceiling;
  /** Set while some of its windows or events are put off, because a `mapBatch` fails on them and has taken no other. */
  readonly doubtSince?: number;
  /** Set if an element passed in the commit that left work put off. */
  readonly retriesAtOnce?: true;
  /** The first put-off slot whose turn it is to be tried again. */
  readonly retryFrom?: string;
}

/** A stage's share of a pass. */
export interface StageTask {
  /** Where its watermark goes once every slot has been visited. */
  readonly watermark: number;
  /** The slot key, or for a dedupe the index of the event, to go on from. */
  readonly from?: string;
  /** With `from`: how far its output watermark could go when it began. */
  readonly outputWatermark?: number;
}

/** The format of a head with a pass or put-off events. A release that knows of neither would count twice, or lose them. */
export const PASS_FORMAT = 2;

/** Work that was too large for one commit. */
export interface Pass {
  /** By producer: the last entry that it merges. The cursors move when it ends. */
  readonly until: Readonly<Record<string, Link>>;
  /** By stage id: those that are not finished. */
  readonly tasks: Readonly<Record<string, StageTask>>;
}

export interface PartitionHead extends ProducerHead {
  /** By producer: the version of the last entry merged. */
  readonly cursors: Readonly<Record<string, number>>;
  /** By stage id. */
  readonly stages: Readonly<Record<string, StageState>>;
  readonly committedAt: number;
  readonly pass?: Pass;
  /** How many entries a pass takes. Set while the default would be too slow. */
  readonly intake?: number;
  /** The producers with entries that did not fit, next first, each with its watermarks as of the last one taken. */
  readonly backlog?: readonly (readonly [owner: string, watermarks: Readonly<Record<string, number>>])[];
  readonly notes?: PartitionNotes;
}

export type WatermarkMark = readonly [at: number, watermark: number];

/** The elements that one commit made for outputs from one window's panes. */
export type FiringNote = readonly [
  version: number,
  at: number,
  stage: string,
  start: number,
  end: number,
  timing: Timing,
  elements: number,
];

/** `key` and `value` are stored JSON text, cut short with an ellipsis. */
export type ResultNote = readonly [
  version: number,
  at: number,
  output: string,
  start: number,
  end: number,
  timing: Timing,
  key: string,
  value: string,
];

/** What a partition's commits note for `tidemark status`, oldest first. No result depends on it. */
export interface PartitionNotes {
  /** By stage id: some of the commits that moved its watermark, fewer the older they are. */
  readonly marks: Readonly<Record<string, readonly WatermarkMark[]>>;
  readonly firings: readonly FiringNote[];
  readonly results: readonly ResultNote[];
  /** By id of an ordered step: how many elements it has made for outputs, and when it last made one. */
  readonly given?: Readonly<Record<string, readonly [elements: number, at: number]>>;
}

/** The version of the last entry delivered whole, and how many elements of the next have gone. */
export type DeliveryCursor = readonly [version: number, offset: number];

/** Several entries that go in one write. It is committed first, so that a retry has the same ones. */
export interface Load {
  readonly id: string;
  /** By producer: the last entry in it. */
  readonly until: Readonly<Record<string, Link>>;
  /** Whether more were waiting than it could take. */
  readonly full: boolean;
}

export interface DeliveryHead extends ProducerHead {
  /** By producer. */
  readonly cursors: Readonly<Record<string, DeliveryCursor>>;
  readonly delivered: number;
  readonly failure?: { readonly since: number; readonly message: string };
  readonly load?: Load;
  /** For a sink that gathers elements: when the last load was tried, unless that left a backlog. */
  readonly loadedAt?: number;
  /** When it last had a turn at the sink, and the producer that had the last. */
  readonly servedAt?: number;
  readonly lastServed?: string;
}

/** When a partition's maintenance was last done. It doubles as the trigger function's heartbeat. */
export interface MaintenanceHead extends Versioned {
  readonly doneAt: number;
  readonly sweptAt: number;
  /** Set while the partition has work: its head's version, since when it has stood there, and when it was last tried. */
  readonly waiting?: readonly [version: number, since: number, triedAt?: number];
}

export interface StreamRegistration {
  readonly identity: string;
  /** The shards with no parent when the stream was first seen. They hold the watermark even before they have a head. */
  readonly roots: readonly string[];
}

/** An input, stage or output that has been deployed. */
export interface Part {
  readonly name: string;
  /** What must not change about a stage. */
  readonly aspects?: Readonly<Record<string, string>>;
  /** Set before any version goes on without it, so that one which still has it stops. */
  readonly isRetired?: boolean;
  /** The format of the release that first stored a stage. Absent for format 1. */
  readonly since?: number;
}

/** What the stored state means. A pipeline that disagrees with it is refused. */
export interface Manifest extends Versioned {
  readonly partitions: number;
  /** By id. */
  readonly parts: Readonly<Record<string, Part>>;
  /** Every name that a version has listed as retired. It would drop a new part of that name, so none is allowed. */
  readonly retired: readonly string[];
  /** By input id. */
  readonly streams: Readonly<Record<string, StreamRegistration>>;
  /** The counts of shards whose heads have been deleted, and the last of those deletions. */
  readonly bygone?: { readonly counters: Counters; readonly owners: readonly string[] };
}

export const MANIFEST = 'manifest';
export const shardOwner = (inputName: string, shard: string): string =>
  `shard/${encodeURIComponent(inputName)}/${shard}`;
export const partitionOwner = (partition: number): string => `partition/${partition}`;
export const isPartitionOwner = (owner: string): boolean => owner.startsWith('partition/');
export const maintenanceOwner = (partition: number): string => `chores/${partition}`;
export const deliveryOwner = (output: string, partition: number): string =>
  `delivery/${encodeURIComponent(output)}/${partition}`;

export const partitionChannel = partitionOwner;
export const outputChannel = (output: string): string => `output/${encodeURIComponent(output)}`;
