import type { Windowing } from '../model/windows/window.ts';
import type { Slot } from './state.ts';

/** Of slots' names, or of event times. */
export type Range<T> = readonly [from: T, before: T];

export interface WaitingElement {
  readonly key: string;
  readonly time: number;
  /** The watermark at which it is taken. */
  readonly dueAt: number;
}

export interface Front {
  readonly count: number;
  /** The watermark at which the first is taken. In a pass, this may be too early. */
  readonly dueAt: number;
}

/** Something that a slot will do once the watermark has passed `time`, and that may give output. */
export interface PendingTimer {
  readonly key: string;
  readonly time: number;
  /** Names it at the start of a sentence. */
  readonly title: string;
}

/** What a step keeps of the elements that it has taken. The labels are plural, and stand beside a count of slots. */
export interface Kept {
  readonly label: string;
  /** Absent if its slots' timers only erase them. */
  readonly timers?: { readonly label: string; of(name: string, slot: Slot): PendingTimer[] };
}

/** How `status` reads a step that takes its elements in event-time order. Nothing here runs a callback. */
export interface Ordering<M> {
  readonly kept: Kept;
  /** Set if some elements serve every key, so that each partition has a copy of them and of what is kept. */
  readonly isShared: boolean;
  /** Set if elements wait for the end of their window. */
  readonly windowing: Windowing | undefined;
  readonly putOffNames: Range<string>;
  /** The slots that are kept for a key. By default, for all. */
  keptNames(key?: string): Range<string>;
  /** The slot that sums up the waiting elements. It is absent if there are none. */
  readonly frontNames: Range<string>;
  frontIn(slot: Slot): Front;
  /** The slots that have all the elements taken by `watermark`, and others. Each falls due with its last element. */
  waitingNames(watermark?: number): Range<string>;
  /** Those in such a slot that are left, given the step's stored watermark and any `resumeFrom`. */
  waitingIn(slot: Slot, watermark: number, resumeFrom: string | undefined): WaitingElement[];
  /** The key of each result in a slot that is put off. */
  putOffIn(slot: Slot): readonly { readonly key: string | undefined }[];
  /** Those of some messages that a call of `process` left, if it gave `resumeFrom`. By default, all. */
  untaken(messages: readonly M[], resumeFrom?: string): WaitingElement[];
}
