import { warnOnce } from '../../model/warnings.ts';
import { admit } from '../../runtime/admit.ts';
import type { Decoded } from '../../runtime/decoded.ts';
import type { Input } from '../../runtime/graph.ts';
import { firstLongDecimalIn, parseJson } from '../json.ts';

// JSON with two readings. An input's schema and `time` show which of them its pipeline was written for.

export type Reader = Partial<Pick<Input, 'decode' | 'schema' | 'time' | 'timeFormat' | 'opensWrappers' | 'isSqlTable'>>;

const ALL_SEARCHED = 10_000;
const SEARCHED_ONE_IN = 61;
let recordsRounded = 0;

type Event = Extract<Decoded, { value: unknown }>;

/** Whether the input has a schema or a `time`, either of which can refuse a reading. */
export function canJudge(input: Reader | undefined): boolean {
  return input?.schema !== undefined || input?.time !== undefined;
}

/** Undefined if the schema is asynchronous, and so cannot say now. */
function accepts(input: Reader, value: unknown): boolean | undefined {
  const admission = admit({ ...input, maxAheadMs: Infinity } as Input, { payload: '', value }, 0);
  if (!('then' in admission)) return 'time' in admission;
  // The same error comes again when the event is admitted.
  admission.catch(() => {});
  return undefined;
}

/** Whether text is a JSON object, or a list of them. */
export function holdsObjects(text: string): boolean {
  if (!/^\s*(\[\s*)?\{|^"[{[\\]/.test(text)) return false;
  try {
    const value = parseJson(text);
    return typeof value !== 'string' || holdsObjects(value);
  } catch {
    return false;
  }
}

/** Whether a value is an event that was stringified twice, for an input that has no use for the text. */
export function isStringifiedEvent(value: unknown, input: Reader | undefined): value is string {
  return (
    typeof value === 'string' && holdsObjects(value) && !(input && canJudge(input) && accepts(input, value) !== false)
  );
}

/** The list in `{ "Records": [...] }`, as CloudTrail writes it, or in Azure's `{ "records": [...] }`. */
export function wrappedRecords(value: unknown): readonly unknown[] | undefined {
  const wrapper = value as { Records?: unknown; records?: unknown } | null;
  const records = wrapper?.Records ?? wrapper?.records;
  return Array.isArray(records) && Object.keys(wrapper as object).length === 1 ? records : undefined;
}

/** Whether a value is such a wrapper, for an input that has no use for it whole. */
export function isUnwantedWrapper(value: unknown, input: Reader | undefined): boolean {
  if (!input || !wrappedRecords(value)) return false;
  return input.opensWrappers === true || (canJudge(input) && accepts(input, value) === false);
}

/** Whether long decimals must be rounded. A callback that adds numbers would join text, and give no error. */
export function expectsNumbers(input: Reader | undefined): boolean {
  return input !== undefined && input.schema === undefined && !input.isSqlTable;
}

/** Turns each decimal that no number holds into text, for a query, or for a schema that takes text there. */
export function withEveryDigit(event: Event, json: string, input: Reader | undefined): Event {
  // Where the search can lead only to a warning, a sample of the records is enough.
  if (expectsNumbers(input) && ++recordsRounded > ALL_SEARCHED && recordsRounded % SEARCHED_ONE_IN !== 0) return event;
  const decimal = firstLongDecimalIn(json);
  if (decimal === undefined) return event;
  const value = parseJson(json, { longDecimalsAsText: true });
  const isRounded = expectsNumbers(input) || (input?.schema !== undefined && !accepts(input, value));
  // It is rejected either way, or is a list whose members are read one by one.
  if (isRounded && input?.schema && accepts(input, event.value) === false) return event;
  const outcome = isRounded
    ? 'are rounded. To keep every digit, give a schema that takes text there'
    : 'are read as text, which `sum` and SQL take exactly. In a callback, `+` would join them: use Number(value)';
  if (input) warnOnce(input, () => `${decimal} has more digits than a number holds. It and any like it ${outcome}.`);
  return isRounded ? event : { payload: event.payload, value };
}
