import { messageOf, PipelineError, show } from '../../model/errors.ts';
import { toEventTime } from '../../model/event-time.ts';
import { END_OF_TIME, formatTime, START_OF_TIME, toMs } from '../../model/time.ts';
import type { LookupTable } from '../../pipeline/lookup.ts';
import { listLookups, type Plan } from '../../pipeline/plan.ts';
import type { Input } from '../../runtime/graph.ts';

/** One line of a script as it was written. */
export interface ScriptLine {
  readonly file: string;
  readonly line: number;
  readonly value: unknown;
}

type Deed =
  | { readonly input: Input; readonly add: readonly unknown[] }
  | { readonly lookup: LookupTable; readonly rows: readonly unknown[] }
  | { readonly inputs: readonly Input[]; readonly watermark: number }
  | { readonly waitMs: number };

export type Action = Deed & { readonly file: string; readonly line: number };

const FORMS = 'Each line is {"add": [events]}, {"watermark": ms or date text or "end"}, or {"wait": "5s"}.';

/** Checks a whole script before any of it runs. */
export function toActions(plan: Plan, lines: readonly ScriptLine[]): Action[] {
  const watermarks = new Map<Input, number>();
  const unbound = new Set(plan.lookups.filter(({ rows }) => !rows));
  return lines.map(({ file, line, value }) => {
    try {
      const deed = toAction(plan, value, watermarks);
      if ('lookup' in deed) unbound.delete(deed.lookup);
      if ('add' in deed) for (const { name } of unbound) throw new Error(describeUnbound(name));
      return { file, line, ...deed };
    } catch (error) {
      throw new PipelineError(`${file}:${line}: ${messageOf(error)}`);
    }
  });
}

function describeUnbound(lookup: string): string {
  return (
    `nothing is bound to lookup '${lookup}' yet. Give its rows before any events, with addTo('${lookup}', ...rows), ` +
    `a line {"input": "${lookup}", "add": [rows]}, or --in ${lookup}=FILE.`
  );
}

function toAction(plan: Plan, value: unknown, watermarks: Map<Input, number>): Deed {
  const { input: name, ...rest } = (typeof value === 'object' && value !== null ? value : {}) as Record<
    string,
    unknown
  >;
  const [verb, ...others] = Object.keys(rest);
  const lookup = plan.lookups.find((table) => table.name === name);
  if (lookup) {
    if (others.length === 0 && Array.isArray(rest.add)) return { lookup, rows: rest.add };
    throw new Error(`lookup '${lookup.name}' has no watermark or clock. It takes only "add", with a list of rows.`);
  }
  const inputs = name === undefined ? plan.inputs : plan.inputs.filter((input) => input.name === name);
  const [input] = inputs;
  const names = plan.inputs.map((each) => show(each.name)).join(', ');
  if (!input) throw new Error(`there is no input ${show(name)}. The inputs are ${names}.${listLookups(plan)}`);

  if (others.length === 0 && verb === 'wait') return { waitMs: toMs(rest.wait as string, 'wait') };
  if (others.length === 0 && verb === 'add' && Array.isArray(rest.add)) {
    if (inputs.length > 1) throw new Error(`the pipeline has several inputs. Say which with "input": one of ${names}.`);
    return { input, add: rest.add };
  }
  if (others.length > 0 || verb !== 'watermark') throw new Error(`cannot read ${show(value)}. ${FORMS}`);

  const watermark =
    rest.watermark === 'end' ? END_OF_TIME : toEventTime(rest.watermark, { ...input.timeFormat, unit: 'ms' });
  for (const each of inputs) {
    const last = watermarks.get(each) ?? START_OF_TIME;
    if (watermark < last)
      throw new Error(`the watermark is at ${formatTime(last)} and cannot go back to ${formatTime(watermark)}.`);
    watermarks.set(each, watermark);
  }
  return { inputs, watermark };
}
