import { isUint8Array } from 'node:util/types';
import { recordGiven } from '../../formats/files/given-records.ts';
import { eventToJson } from '../../formats/json.ts';
import { isLogEnvelope } from '../../formats/payload/cloudwatch-logs.ts';
import { decodePayload } from '../../formats/payload/decode.ts';
import { isUnwantedWrapper } from '../../formats/payload/readings.ts';
import { PipelineError, show } from '../../model/errors.ts';
import { type DecodedLine, loadLookup } from '../../pipeline/load-lookup.ts';
import { byName } from '../../pipeline/pipeline.ts';
import type { Plan } from '../../pipeline/plan.ts';
import type { Decoded } from '../../runtime/decoded.ts';
import type { Input } from '../../runtime/graph.ts';
import { toPayload } from '../../runtime/set-aside.ts';
import { printWarnings } from './warnings.ts';

// The events and rows that a program gives to `collect` or `replay`.

export type Events = Iterable<unknown> | AsyncIterable<unknown>;

/** The events of each input and the rows of each lookup. */
export function eventsByName(plan: Plan, given: Events | Record<string, Events>): Map<string, Events> {
  const isForOnlyInput = typeof given === 'string' || isEvents(given);
  const others = { ...(isForOnlyInput ? forOnlyInput(plan, given) : given) };
  const lookups = new Map<string, Events>();
  for (const { name } of plan.lookups) {
    const rows = Object.hasOwn(others, name) ? others[name] : undefined;
    if (rows === undefined) {
      throw new PipelineError(
        `Nothing is bound to lookup '${name}' of pipeline '${plan.name}'. Give its rows by name, beside the events: ${formOf(plan)}.`,
      );
    }
    if (!isList(rows))
      throw new PipelineError(`The rows of lookup '${name}' are ${show(rows)}. Give a list of them, even of one.`);
    lookups.set(name, rows);
    delete others[name];
  }
  const inputs = byName('input', plan, others);
  for (const [name, events] of inputs) {
    if (events !== undefined && events !== null && !isList(events))
      throw new PipelineError(`The events of input '${name}' are ${show(events)}. Give a list of them, even of one.`);
  }
  return new Map([...inputs, ...lookups]);
}

function isEvents(value: unknown): value is Events {
  return typeof value === 'object' && value !== null && (Symbol.iterator in value || Symbol.asyncIterator in value);
}

/** Text and bytes can be iterated too, but a character is not the event that was meant. */
function isList(value: unknown): boolean {
  return isEvents(value) && !isUint8Array(value);
}

function formOf({ inputs, lookups }: Plan): string {
  return `{ ${[...inputs, ...lookups].map(({ name }) => name).join(', ')} }`;
}

function forOnlyInput<T>(plan: Plan, given: T): Record<string, T> {
  const [input, ...others] = plan.inputs;
  if (input && others.length === 0) return { [input.name]: given };
  throw new PipelineError(`Pipeline '${plan.name}' has several inputs. Give the events by name: ${formOf(plan)}.`);
}

/** `plan` must be this run's own. */
export async function loadGivenLookups(plan: Plan, given: ReadonlyMap<string, Events>): Promise<void> {
  printWarnings();
  for (const table of plan.lookups)
    table.rows = await loadLookup(table, asLines(table.input, given.get(table.name) ?? []));
}

async function* asLines(input: Input, values: Events): AsyncGenerator<DecodedLine> {
  let line = 0;
  for await (const value of values) yield { file: input.name, line: ++line, rows: decodeGiven(value, input) };
}

/** An event is passed on as it is, whatever its class. Only an envelope is opened, as it would be on a stream. */
export function decodeGiven(value: unknown, input: Input): Decoded[] {
  const record = recordGiven(value, input);
  if (record) return decodePayload(record, input);
  if (!input.decode && (isLogEnvelope(value) || isUnwantedWrapper(value, input)))
    return decodePayload(eventToJson(value), input);
  return [
    {
      value,
      get payload() {
        return toPayload(value);
      },
    },
  ];
}
