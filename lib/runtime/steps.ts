import { show, ValueError } from '../model/errors.ts';
import { toKeyText } from '../model/keys.ts';
import { formatTime } from '../model/time.ts';
import type { Window } from '../model/windows/window.ts';
import type { Callback, Operation, PassOperation, Step } from './graph.ts';
import type { Lookups } from './lookups.ts';
import { mapBatch } from './map-batch.ts';
import { type Slicing, toSlidingWindows } from './slicing.ts';
import { copyOf, fail, isOk, share, throwIfRetryable, type WindowedValue } from './windowed-value.ts';

/** The elements that have reached each stage and output. */
export type Arrivals = Map<Step, WindowedValue[]>;

/** Takes items through `step` and all that follow, up to the stages and outputs. It changes them as it goes. */
export async function runSteps(
  step: Step,
  items: WindowedValue[],
  arrivals: Arrivals,
  lookups: Lookups,
  slicing?: Slicing,
): Promise<void> {
  if (items.length === 0) return;
  const { operation } = step;
  if (operation.kind === 'stage' || operation.kind === 'output') {
    arrivals.set(step, arrivals.get(step)?.concat(items) ?? items);
    return;
  }
  const fused = fusedFrom(step);
  let results = fused.length > 0 ? runFused(fused, items) : items;
  const last = fused.at(-1) ?? step;
  const lastOperation = last.operation;
  if (lastOperation.kind === 'pass') results = pass(results, lastOperation);
  else if (lastOperation.kind === 'flatMap') results = flatMap(last.label, lastOperation.callback, results);
  else if (lastOperation.kind === 'mapBatch')
    results = await mapBatch(last.label, lastOperation.callback, results, lookups);
  else if (isSliding(lastOperation)) results = toSlidingWindows(last, results, slicing);

  if (last.next.length > 1) results.forEach(share);
  for (const [branch, following] of last.next.entries()) {
    const own = last.next.length === 1 ? results : results.map((item) => copyOf(item, `b${branch}`));
    await runSteps(following, own, arrivals, lookups, slicing);
  }
}

function isSliding(operation: Operation): boolean {
  return operation.kind === 'window' && operation.windowing.sliceOf !== undefined;
}

/** The steps from here that can work on an item in place, so that one loop serves them all. */
function fusedFrom(step: Step): Step[] {
  const { operation, next } = step;
  if (!['map', 'filter', 'keyBy', 'window'].includes(operation.kind)) return [];
  return next.length === 1 && !isSliding(operation) ? [step, ...fusedFrom(next[0] as Step)] : [step];
}

function runFused(steps: readonly Step[], items: readonly WindowedValue[]): WindowedValue[] {
  return items.filter((item) => {
    if (!isOk(item)) return false;
    let index = 0;
    try {
      while (index < steps.length && applyInPlace((steps[index] as Step).operation, item)) index++;
    } catch (error) {
      item.original?.restore();
      throwIfRetryable(error);
      fail(item.origin, (steps[index] as Step).label, error);
    }
    if (item.original) item.value = item.original.restoreKeeping(item.value);
    return index === steps.length;
  });
}

/** Gives whether the item goes on. */
function applyInPlace(operation: Operation, item: WindowedValue): boolean {
  switch (operation.kind) {
    case 'filter':
      return Boolean(call(operation.callback, item));
    case 'map':
      item.value = call(operation.callback, item);
      break;
    case 'keyBy':
      item.key = toKeyText(call(operation.callback, item));
      break;
    case 'window': {
      const { timeOf } = operation;
      const { window, pane, id } = item.context;
      const time = timeOf ? checkedTime(call(timeOf, item) as number, item) : item.context.time;
      item.context = {
        time,
        window: isSliding(operation) ? window : (operation.windowing.assign(time)[0] as Window),
        pane,
        id,
      };
    }
  }
  return true;
}

function call(callback: Callback, item: WindowedValue): unknown {
  return refusePromise(callback(item.value, item.context));
}

/** A promise is truthy and countable, so an async callback would otherwise give wrong results in silence. */
export function refusePromise(returned: unknown): unknown {
  if (typeof returned !== 'object' || typeof (returned as Promise<unknown> | null)?.then !== 'function')
    return returned;
  (returned as Promise<unknown>).then(undefined, () => {});
  throw new ValueError('the callback gave a promise. Asynchronous work belongs in mapBatch.');
}

function flatMap(label: string, callback: Callback, items: readonly WindowedValue[]): WindowedValue[] {
  const results: WindowedValue[] = [];
  for (const item of items.filter(isOk)) {
    try {
      const values = call(callback, item);
      if (typeof values !== 'object' || values === null || !(Symbol.iterator in values)) {
        throw new ValueError(`the callback gave ${show(values)}. Give a list, which may be empty.`);
      }
      let index = 0;
      const made = item.original?.restoreKeeping([...(values as Iterable<unknown>)]) ?? (values as Iterable<unknown>);
      for (const value of made) results.push({ ...copyOf(item, index++), value });
    } catch (error) {
      item.original?.restore();
      throwIfRetryable(error);
      fail(item.origin, label, error);
    }
  }
  return results;
}

function pass(items: WindowedValue[], { audit, seed }: PassOperation): WindowedValue[] {
  audit?.observe(items.map((item) => item.value));
  if (!seed) return items;
  const { context, origin } = items[0] as WindowedValue;
  if (origin.isFromStream) return [];
  const nobody = { watermark: origin.watermark, failure: undefined, reached: false, missed: undefined };
  return [{ value: seed, key: undefined, context, origin: nobody, slice: undefined, original: undefined }];
}

/** The watermark follows event time alone, so on a stream any other time could put a row in a closed window. */
function checkedTime(time: number, { context, origin }: WindowedValue): number {
  if (time === context.time || !(origin.isFromStream || origin.isTimeFixed)) return time;
  const wayOut = origin.isFromStream
    ? "Make the input's `time` give the window's column."
    : 'After a join or a process, fill that column with the `time` in the context of a map.';
  throw new ValueError(
    `the window's time is ${formatTime(time)} and the event time is ${formatTime(context.time)}. On a stream ` +
      `they must be equal, since event time drives the watermark. ${wayOut}`,
  );
}
