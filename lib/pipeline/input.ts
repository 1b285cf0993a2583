import type { StandardSchemaV1 } from '@standard-schema/spec';
import { checkChoice, checkName, checkOptionNames } from '../model/arguments.ts';
import { checkFunction } from '../model/combiners/combiner.ts';
import { PipelineError, show } from '../model/errors.ts';
import type { DateOrder, TimeUnit } from '../model/event-time.ts';
import { type Duration, MINUTE, SECOND, toMs } from '../model/time.ts';
import { TimeZone } from '../model/time-zone.ts';
import { DedupeOperator } from '../operators/dedupe/dedupe.ts';
import type { Input, Step } from '../runtime/graph.ts';

export interface InputOptions<T, Time = number | bigint | string | Date> {
  /**
   * Reads a record that is not JSON, or a line of a file. Gives one event, or a list of any number of them.
   * It must be synchronous, and give the same for the same bytes. A throw rejects the record.
   */
  decode?: (data: Buffer) => unknown;
  /** When the event happened. By default, when it arrived. */
  time?: (event: T) => Time;
  /** The unit of a numeric time. `'excel'` is a spreadsheet's serial date. Default `'ms'`. */
  timeUnit?: TimeUnit;
  /** The IANA zone of date text that names none. Default `'UTC'`. */
  timeZone?: string;
  /** Whether `03/04/2024` has the day or the month first. Without it, dates with two readings are rejected. */
  dateOrder?: DateOrder;
  /** How far out of order events may be and still be on time. Default `'5s'`. */
  maxDelay?: Duration;
  /** How long a shard must be silent before it stops holding windows open. Default `'1m'`; `'5s'` for the right of `asOfJoin`. */
  idleAfter?: Duration | 'never';
  /** How long a stream of old events must pause before it is taken to have ended. Default `'1h'`; `'1m'` for the right of `asOfJoin`. */
  backfillIdleAfter?: Duration | 'never';
  /** An event dated more than this after its arrival is rejected. Default `'10m'`. */
  maxAhead?: Duration;
  /** On a stream, an event older than this on arrival is set aside as late, and holds no window. Off by default. */
  maxBehind?: Duration;
  /** Drops an event whose `by` equals that of another event at most `within` away in event time. Its state is stored under `name`, by default `INPUT.dedupe`. */
  dedupe?: { by: (event: T) => unknown; within: Duration; name?: string };
}

const OPTION_NAMES = [
  'schema',
  'decode',
  'time',
  'timeUnit',
  'timeZone',
  'dateOrder',
  'maxDelay',
  'idleAfter',
  'backfillIdleAfter',
  'maxAhead',
  'maxBehind',
  'dedupe',
];

export function makeInput(
  name: string,
  options: InputOptions<unknown, unknown> & { schema?: StandardSchemaV1 },
): Input {
  const place = `input '${name}'`;
  checkOptionNames(place, options, OPTION_NAMES);
  checkSchema(place, options.schema);
  if (options.time !== undefined) checkFunction(`The time of ${place}`, options.time);
  if (options.decode !== undefined) checkFunction(`The decode of ${place}`, options.decode);
  checkChoice(`dateOrder of ${place}`, options.dateOrder, ['dmy', 'mdy']);
  checkChoice(`timeUnit of ${place}`, options.timeUnit, ['s', 'ms', 'us', 'ns', 'excel']);
  const msOrNever = (option: 'idleAfter' | 'backfillIdleAfter', fallback: Duration): number =>
    options[option] === 'never' ? Infinity : toMs(options[option] ?? fallback, `${option} of ${place}`);

  const first: Step = { operation: { kind: 'pass' }, label: place, next: [] };
  const input: Input = {
    kind: 'input',
    id: `input/${name}`,
    name,
    first,
    decode: options.decode,
    schema: options.schema,
    time: options.time,
    timeFormat: { unit: options.timeUnit, zone: new TimeZone(options.timeZone), dateOrder: options.dateOrder },
    maxDelayMs: toMs(options.maxDelay ?? '5s', `maxDelay of ${place}`),
    maxAheadMs: toMs(options.maxAhead ?? '10m', `maxAhead of ${place}`),
    maxBehindMs: options.maxBehind === undefined ? Infinity : toMs(options.maxBehind, `maxBehind of ${place}`),
    idleAfterMs: msOrNever('idleAfter', '1m'),
    backfillIdleAfterMs: msOrNever('backfillIdleAfter', '1h'),
    recordStage: undefined,
  };
  return input;
}

export function checkSchema(place: string, schema: StandardSchemaV1 | undefined): void {
  if (schema === undefined || typeof schema?.['~standard']?.validate === 'function') return;
  throw new PipelineError(
    `The schema of ${place} is ${show(schema)}. Give a Standard Schema, such as zod's or valibot's.`,
  );
}

/** For an input that only feeds the right of as-of joins. Each of its rare events would hold the left for a minute. */
export function idleSettingsOfRates(input: Input, given: InputOptions<unknown, unknown>): Partial<Input> {
  return {
    idleAfterMs: given.idleAfter === undefined ? 5 * SECOND : input.idleAfterMs,
    backfillIdleAfterMs: given.backfillIdleAfter === undefined ? MINUTE : input.backfillIdleAfterMs,
  };
}

export const defaultDedupeName = (inputName: string): string => `${inputName}.dedupe`;

export function makeDedupe(input: Input, options: NonNullable<InputOptions<unknown>['dedupe']>): DedupeOperator {
  const place = `dedupe of input '${input.name}'`;
  checkOptionNames(place, options, ['by', 'within', 'name']);
  const { name = defaultDedupeName(input.name) } = options;
  if (options.name !== undefined) checkName(`the ${place}`, name);
  checkFunction(`\`by\` in the ${place}`, options.by);
  return new DedupeOperator(name, input, options.by, toMs(options.within, `\`within\` in the ${place}`));
}
