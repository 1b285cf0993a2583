import { isNativeError } from 'node:util/types';
import { messageOf, PipelineError, RetryableError, show } from '../../model/errors.ts';
import { entry, newMap } from '../../model/maps.ts';
import type { BatchCallback } from '../../pipeline/plan.ts';
import { type Arrivals, fail, type Item, throwIfRetryable } from './item.ts';

const FAILURES_THAT_MEAN_AN_OUTAGE = 32;

/**
 * By bundle: an element that each callback took, in this slice or an earlier one. One of an earlier batch would prove
 * less, since a cache may answer for it while the service is down.
 */
const controls = new WeakMap<Arrivals, Map<BatchCallback, Item>>();

/**
 * A throw may be one bad element or a service that is down. Halving finds the elements that fail alone,
 * and they are rejected only if they fail again between two calls that succeed. Otherwise the batch is retried.
 */
export async function mapBatch(
  label: string,
  callback: BatchCallback,
  items: readonly Item[],
  bundle: Arrivals,
): Promise<Item[]> {
  const passed = entry(controls, bundle, newMap);
  const results = new Map<Item, unknown>();
  const suspects: Item[] = [];
  let failuresInARow = 0;
  let lastError: unknown;

  const outage = (): RetryableError =>
    new RetryableError(
      `${label} keeps failing, so the batch will be tried again: ${messageOf(lastError)}. ` +
        'To reject one element instead, give an Error in its place among the results.',
      { cause: lastError },
    );

  async function call(part: readonly Item[]): Promise<boolean> {
    let values: unknown;
    try {
      values = await callback(
        part.map((item) => item.value),
        part.map((item) => item.context),
      );
    } catch (error) {
      throwIfRetryable(error);
      lastError = error;
      if (++failuresInARow >= FAILURES_THAT_MEAN_AN_OUTAGE && results.size === 0) throw outage();
      return false;
    }
    if (!Array.isArray(values) || values.length !== part.length) {
      throw new PipelineError(
        `${label} got ${part.length} elements and gave ${show(values)}. Give one result for each, in order.`,
      );
    }
    failuresInARow = 0;
    passed.set(callback, part[0] as Item);
    for (const [index, item] of part.entries()) results.set(item, values[index]);
    return true;
  }

  async function checkServiceIsUp(): Promise<void> {
    const control = passed.get(callback);
    if (!control || !(await call([control]))) throw outage();
  }

  async function halve(part: readonly Item[]): Promise<void> {
    if (await call(part)) return;
    if (failuresInARow >= FAILURES_THAT_MEAN_AN_OUTAGE) await checkServiceIsUp();
    if (part.length === 1) return void suspects.push(...part);
    await halve(part.slice(0, part.length >> 1));
    await halve(part.slice(part.length >> 1));
  }

  if (items.length > 0) await halve(items);
  for (const suspect of suspects) {
    if (passed.has(callback) && failuresInARow > 0) await checkServiceIsUp();
    if (await call([suspect])) continue;
    const error = lastError;
    await checkServiceIsUp();
    fail(suspect.origin, label, error);
  }

  return items.flatMap((item) => {
    const value = results.get(item);
    if (isNativeError(value)) fail(item.origin, label, value);
    return item.origin.failure === undefined ? [{ ...item, value }] : [];
  });
}
