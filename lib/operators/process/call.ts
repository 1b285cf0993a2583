import { isDate } from 'node:util/types';
import { show, ValueError } from '../../model/errors.ts';
import { fromKeyText } from '../../model/keys.ts';
import { fromStorable, type Json, toStorable } from '../../model/storable.ts';
import { END_OF_TIME, START_OF_TIME } from '../../model/time.ts';
import { refusePromise } from '../../runtime/steps.ts';
import type { AnyProcess, ProcessContext } from './definition.ts';
import { loadState } from './stored-state.ts';

/** What a callback is called for. */
export type Cause = { readonly time: number } & ({ readonly event: Json } | { readonly tag: string });

/** Sets a timer, clears one, or with no tag clears them all. */
type TimerChange = readonly [tag?: string, time?: number];

/** What a call did. None of it has been put into effect. */
export interface Effects {
  readonly state: unknown;
  readonly outputs: readonly Json[];
  readonly timers: readonly TimerChange[];
}

const NO_OUTPUTS: readonly Json[] = [];

/** Calls `onEvent` or `onTimer`. Its outputs are copied, since they may be parts of the state. */
export function call(definition: AnyProcess, initial: Json, key: string, cause: Cause, state: unknown): Effects {
  if ('tag' in cause && !definition.onTimer)
    throw new ValueError(
      'an earlier version set this timer, and this one has no onTimer. Keep one until its timers have fired.',
    );
  const timers: TimerChange[] = [];
  const context: ProcessContext<unknown, unknown> = {
    key: fromKeyText(key),
    time: cause.time,
    state,
    setTimer(tag, time) {
      if (!definition.onTimer) throw new ValueError('setTimer was called, and there is no onTimer. Give process one.');
      timers.push([checkedTag('setTimer', tag), checkedTime(time)]);
    },
    clearTimer: (tag) => void timers.push([checkedTag('clearTimer', tag)]),
    clear() {
      timers.push([]);
      context.state = loadState(initial);
    },
  };
  const returned =
    'tag' in cause ? definition.onTimer?.(cause.tag, context) : definition.onEvent(fromStorable(cause.event), context);
  return { outputs: outputsIn(returned), state: context.state, timers };
}

function outputsIn(returned: unknown): readonly Json[] {
  if (refusePromise(returned) === undefined || returned === null) return NO_OUTPUTS;
  if (Array.isArray(returned)) return returned.length > 0 ? (toStorable(returned, 'data') as Json[]) : NO_OUTPUTS;
  throw new ValueError(`the callback gave ${show(returned)}. Give a list of outputs, or nothing.`);
}

function checkedTag(place: string, tag: unknown): string {
  if (typeof tag === 'string') return tag;
  throw new ValueError(`${place} got the tag ${show(tag)}. Give text as its first argument.`);
}

function checkedTime(given: unknown): number {
  const time = isDate(given) ? given.getTime() : given;
  if (typeof time === 'number' && time > START_OF_TIME && time <= END_OF_TIME - 1) return Math.ceil(time);
  throw new ValueError(
    `setTimer got the time ${show(given)}. Give epoch milliseconds, such as time + 60_000, or a Date.`,
  );
}
