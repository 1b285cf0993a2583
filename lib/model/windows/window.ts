import { refuseExtra } from '../arguments.ts';
import { END_OF_TIME, formatTime, START_OF_TIME } from '../time.ts';
import { GIVE_TO_THE_STEP } from './alignment.ts';

/** Epoch ms; `end` is excluded. */
export interface Window {
  readonly start: number;
  readonly end: number;
}

/** A way of cutting time into windows. Made by `fixed`, `sliding`, `sessions`, `calendar` or `globalWindow`. */
export interface Windowing {
  /** Equal descriptions mean equal windows. */
  readonly description: string;
  /** @internal Whether windows of one key merge where they overlap. */
  readonly merges: boolean;
  /** @internal The length of the longest window that `assign` gives. */
  readonly longestMs: number;
  /** @internal In order of their ends. */
  assign(time: number): readonly Window[];
  /** @internal Sliding windows only: the span around `time` in which `assign` gives the same. */
  sliceOf?(time: number): Window;
}

export const GLOBAL_WINDOW: Window = Object.freeze({ start: START_OF_TIME, end: END_OF_TIME });

const GLOBAL_WINDOWS = [GLOBAL_WINDOW];
const GLOBAL: Windowing = {
  description: 'globalWindow()',
  merges: false,
  longestMs: Infinity,
  assign: () => GLOBAL_WINDOWS,
};

/** One window for all of time. The default. */
export function globalWindow(...extra: []): Windowing {
  refuseExtra('globalWindow', extra, GIVE_TO_THE_STEP);
  return GLOBAL;
}

export const isGlobal = (windowing: Windowing): boolean => windowing.longestMs === Infinity;

/** The window that ends next after `window`. Not for sessions or the global window. */
export const windowAfter = (windowing: Windowing, window: Window): Window => windowing.assign(window.end)[0] as Window;

export function sameWindow(a: Window, b: Window): boolean {
  return a.start === b.start && a.end === b.end;
}

export function formatWindow(window: Window): string {
  if (sameWindow(window, GLOBAL_WINDOW)) return 'the global window';
  return `[${formatTime(window.start)}, ${formatTime(window.end)})`;
}
