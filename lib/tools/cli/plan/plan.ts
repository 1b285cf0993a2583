import { formatDuration } from '../../../model/time.ts';
import type { Plan } from '../../../pipeline/plan.ts';
import { kindOf } from '../../../runners/streaming/state/parts.ts';
import { type Input, isInput, type Source, type Step } from '../../../runtime/graph.ts';
import { loadPipeline } from '../shared/import-source.ts';

/** An input, a lookup, a step that keeps state, `p.setAside()` or an output. */
interface Part {
  readonly id: string;
  readonly kind: string;
  readonly name: string;
  readonly settings: Readonly<Record<string, string>>;
}

interface Edge {
  readonly from: string;
  readonly to: string;
  /** The function that runs the steps on the way. Either may set records aside. */
  readonly runsIn: 'ingest' | 'trigger' | 'both';
  readonly steps: readonly string[];
  /** Which side of a join or `withSide` it feeds. */
  readonly side?: string;
}

interface Outline {
  readonly pipeline: string;
  readonly partitions: number;
  readonly parts: readonly Part[];
  readonly edges: readonly Edge[];
}

const SET_ASIDE: Part = { id: 'set-aside/records', kind: 'set-aside', name: 'records', settings: {} };

const FORMATS = { text: toText, mermaid: toMermaid, json: (outline: Outline) => JSON.stringify(outline, null, 2) };

export async function plan(file: string, { format }: { format: keyof typeof FORMATS }): Promise<number> {
  process.stdout.write(`${describePlan((await loadPipeline(file)).plan, format)}\n`);
  return 0;
}

export function describePlan(plan: Plan, format: keyof typeof FORMATS): string {
  return FORMATS[format](outlineOf(plan));
}

function outlineOf({ name, partitions, inputs, lookups, stages, setAside, outputs }: Plan): Outline {
  const parts: Part[] = [
    ...inputs.map((input) => ({ id: input.id, kind: input.kind, name: input.name, settings: inputSettingsOf(input) })),
    ...lookups.map((lookup) => ({ id: `lookup/${lookup.name}`, kind: 'lookup', name: lookup.name, settings: {} })),
    ...stages.map((stage) => ({
      id: stage.id,
      kind: stage.kind,
      name: stage.name,
      settings: stage.describe().settings,
    })),
    ...(setAside ? [SET_ASIDE] : []),
    ...outputs.map((output) => ({ id: `output/${output}`, kind: 'output' as const, name: output, settings: {} })),
  ];
  const aside = setAside ? edgesAlong({ from: SET_ASIDE.id, runsIn: 'both' }, setAside) : [];
  return { pipeline: name, partitions, parts, edges: [...[...inputs, ...stages].flatMap(edgesFrom), ...aside] };
}

function inputSettingsOf({ maxDelayMs, idleAfterMs }: Input): Part['settings'] {
  return {
    maxDelay: formatDuration(maxDelayMs),
    idleAfter: idleAfterMs === Infinity ? 'never' : formatDuration(idleAfterMs),
  };
}

function edgesFrom(source: Source): Edge[] {
  const start = { from: source.id, runsIn: isInput(source) ? 'ingest' : 'trigger' } as const;
  if (isInput(source) && source.recordStage) return [{ ...start, to: source.recordStage.id, steps: [] }];
  return edgesAlong(start, source.first);
}

function edgesAlong(start: Pick<Edge, 'from' | 'runsIn'>, step: Step, before: readonly Step[] = []): Edge[] {
  const { operation, next } = step;
  if (operation.kind !== 'stage' && operation.kind !== 'output')
    return next.flatMap((following) => edgesAlong(start, following, [...before, step]));
  const to = operation.kind === 'stage' ? operation.stage.id : `output/${operation.name}`;
  const tagging = before.find(({ side }) => side !== undefined);
  // A join adds steps of its own, under one label, which the user did not write.
  const written = before.filter((one) => one.operation.kind !== 'pass' && one.label !== tagging?.label);
  return [{ ...start, to, steps: written.map((one) => one.operation.kind), side: tagging?.side }];
}

const titleOf = ({ id, name }: Part): string => `${kindOf(id)} ${name}`;

function toText({ pipeline, partitions, parts, edges }: Outline): string {
  const titles = new Map(parts.map((part) => [part.id, titleOf(part)]));
  const describe = (part: Part): string[] => [
    '',
    titleOf(part),
    ...Object.entries(part.settings).map(([setting, value]) => `  ${setting.padEnd(16)} ${value}`),
    ...edges
      .filter((edge) => edge.from === part.id)
      .map(
        ({ to, steps, runsIn, side }) =>
          `  ${`in ${runsIn}`.padEnd(16)} ${[...steps, titles.get(to)].join(' > ')}${side ? ` (${side})` : ''}`,
      ),
  ];
  const heading = `pipeline ${pipeline}, ${partitions} partition${partitions === 1 ? '' : 's'}`;
  return [heading, ...parts.flatMap(describe)].join('\n');
}

/** Names never become node ids, and whatever Mermaid could read as syntax or markup is written as an entity. */
function toMermaid({ parts, edges }: Outline): string {
  const nodeOf = (id: string): string => `n${parts.findIndex((part) => part.id === id)}`;
  const label = (lines: readonly string[]): string =>
    `"${lines.map((line) => line.replace(/[^\p{L}\p{N} ,()-]/gu, (sign) => `#${sign.codePointAt(0)};`)).join('<br>')}"`;
  const nodes = parts.map((part) => {
    const text = label([titleOf(part), ...mainSettingsOf(part)]);
    if (part.kind === 'lookup') return `${nodeOf(part.id)}[(${text})]`;
    return nodeOf(part.id) + (['input', 'output', SET_ASIDE.kind].includes(part.kind) ? `([${text}])` : `[${text}]`);
  });
  const arrows = edges.map(({ from, to, steps, side }) => {
    const lines = [...(steps.length > 0 ? [steps.join(', ')] : []), ...(side ? [`(${side})`] : [])];
    return `${nodeOf(from)} -->${lines.length > 0 ? `|${label(lines)}|` : ''} ${nodeOf(to)}`;
  });
  return ['flowchart LR', ...nodes, ...arrows].join('\n  ');
}

/** What fits in a box of a diagram. */
function mainSettingsOf({ settings }: Part): string[] {
  const { kind, ...rest } = settings;
  const named = Object.entries(rest).flatMap(([name, value]) => (value === 'none' ? [] : `${name} ${value}`));
  if (kind) return [kind, ...(named.length > 0 ? [named.join(', ')] : [])];
  const { windows, combiner, fillEmpty } = settings;
  return windows && combiner ? [windows, combiner, ...(fillEmpty ? [`fillEmpty ${fillEmpty}`] : [])] : [];
}
