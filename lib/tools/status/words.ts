import { toJson } from '../../formats/json.ts';
import { fromStorable } from '../../model/storable.ts';
import { END_OF_TIME, formatTime, roughDuration, START_OF_TIME } from '../../model/time.ts';
import { GLOBAL_WINDOW, sameWindow, type Window } from '../../model/windows/window.ts';

export const numeral = (count: number): string => count.toLocaleString('en-US');

export const counted = (count: number, noun: string): string => `${numeral(count)} ${noun}${count === 1 ? '' : 's'}`;

/** In a form that `--at` takes back. */
export const timeText = (time: number): string => formatTime(time).replace('.000Z', 'Z');

/** How long ago or how soon, to the second at best. */
export const distanceText = (ms: number): string => (ms < 2000 ? `${Math.round(ms / 1000)}s` : roughDuration(ms));

/** A time on the clock, to the second, with its distance from now. */
export function moment(time: number, now: number): string {
  const distance = distanceText(Math.abs(now - time));
  return `${timeText(Math.floor(time / 1000) * 1000)} (${time <= now ? `${distance} ago` : `in ${distance}`})`;
}

export function windowText(window: Window): string {
  return sameWindow(window, GLOBAL_WINDOW) ? 'global' : `[${timeText(window.start)}, ${timeText(window.end)})`;
}

export function watermarkFields(time: number, now: number): { watermark: number | null; lagMs: number | null } {
  if (time <= START_OF_TIME) return { watermark: null, lagMs: null };
  return { watermark: time, lagMs: time >= END_OF_TIME ? null : Math.max(0, now - time) };
}

/** A stored value as users write it. Text that was cut short is shown as it is stored. */
export function readable(stored: string): string {
  try {
    return toJson(fromStorable(JSON.parse(stored)));
  } catch {
    return stored;
  }
}
