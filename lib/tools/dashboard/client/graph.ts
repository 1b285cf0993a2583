import type { OrderedStatus } from '../../status/status.ts';
import type { Picture } from '../picture.ts';
import { element, fill } from './dom.ts';
import { counted, duration, numeral, rate } from './format.ts';

interface Part {
  readonly id: string;
  readonly kind: string;
  readonly name: string;
  readonly sources: readonly string[];
  readonly lines: readonly string[];
  readonly isTroubled?: boolean;
}

const SVG = 'http://www.w3.org/2000/svg';
const SET_ASIDE = 'set-aside';

const heldLine = ({ waiting: { stored, inLogs, isFullyRead } }: OrderedStatus): string =>
  `${numeral(stored + inLogs)}${isFullyRead ? '' : '+'} waiting`;

function partsOf({ status: { inputs, stages, outputs, counts }, rates }: Picture): Part[] {
  const { rejected, late, rejectedPanes, latePanes } = counts;
  const setAside: Part = {
    id: SET_ASIDE,
    kind: 'set aside',
    name: 'p.setAside()',
    sources: [],
    lines: [`${numeral(rejected + rejectedPanes)} rejected, ${numeral(late + latePanes)} too late`],
  };
  return [
    ...inputs.map(({ id, name, shards, read }) => ({
      id,
      kind: 'input',
      name,
      sources: [],
      lines: [`${rate(rates[id])} records/s`, `${counted(shards.length, 'shard')}, ${numeral(read)} read`],
      isTroubled: shards.some(({ state }) => state === 'behind'),
    })),
    ...stages.map(({ id, holds, name, sources, definition, lagMs, ordered }) => {
      const feedsOutput = outputs.some((output) => output.sources.includes(id));
      const made = feedsOutput
        ? [`${rate(rates[id] ?? (Object.keys(rates).length > 0 ? 0 : undefined))} results/s`]
        : [];
      const lines =
        holds === 'records'
          ? [`${numeral(counts.inFlight)} on the way`]
          : [...made, ...(ordered ? [heldLine(ordered)] : [])];
      return {
        id,
        kind: 'step',
        name,
        sources,
        lines: [...lines, `${definition}${lagMs === null ? '' : `, lag ${duration(lagMs)}`}`],
        isTroubled: ordered !== null && ordered.putOff.count > 0,
      };
    }),
    ...(outputs.some(({ takesSetAside }) => takesSetAside) ? [setAside] : []),
    ...outputs.map(({ name, sources, delivered, undelivered, isFullyRead, failure, takesSetAside }) => ({
      id: `output/${name}`,
      kind: failure ? 'failing output' : 'output',
      name,
      sources: takesSetAside ? [...sources, SET_ASIDE] : sources,
      lines: [
        `${rate(rates[`output/${name}`])} delivered/s`,
        `${numeral(delivered)} in all, ${numeral(undelivered)}${isFullyRead ? '' : '+'} waiting`,
      ],
      isTroubled: failure !== null,
    })),
  ];
}

/** Parts stand in columns by their depth, and arrows are drawn where the browser has put them. */
export function drawGraph(container: HTMLElement, picture: Picture): void {
  const parts = partsOf(picture);
  const depths = new Map<string, number>();
  const boxes = new Map<string, HTMLElement>();
  const columns: HTMLElement[] = [];
  for (const { id, kind, name, sources, lines, isTroubled } of parts) {
    const depth = Math.max(0, ...sources.map((source) => (depths.get(source) ?? 0) + 1));
    const from = parts.filter((part) => sources.includes(part.id)).map((part) => part.name);
    const box = element(
      'div',
      { class: `part${isTroubled ? ' troubled' : ''}` },
      element('div', {}, element('span', { class: 'note' }, `${kind} `), element('strong', {}, name)),
      ...(from.length > 0 ? [element('span', { class: 'unseen' }, `from ${from.join(' and ')}`)] : []),
      ...lines.map((line, index) => element('div', index > 0 ? { class: 'note' } : {}, line)),
    );
    depths.set(id, depth);
    boxes.set(id, box);
    columns[depth] ??= element('div', { class: 'column' });
    columns[depth].append(box);
  }
  const arrows = document.createElementNS(SVG, 'svg');
  arrows.setAttribute('aria-hidden', 'true');
  const graph = element('div', { class: 'graph' }, arrows, ...columns);
  fill(container, graph);
  const isStacked = getComputedStyle(graph).flexDirection === 'column';
  for (const { id, sources } of parts) {
    for (const source of sources) {
      const [from, to] = [boxes.get(source), boxes.get(id)];
      if (from && to) arrows.append(arrow(from, to, isStacked));
    }
  }
}

function arrow(from: HTMLElement, to: HTMLElement, isStacked: boolean): SVGElement {
  const path = document.createElementNS(SVG, 'path');
  if (isStacked) {
    const [x1, y1] = [from.offsetLeft + from.offsetWidth / 2, from.offsetTop + from.offsetHeight];
    const [x2, y2] = [to.offsetLeft + to.offsetWidth / 2, to.offsetTop - 2];
    path.setAttribute('d', `M${x1} ${y1}C${x1} ${y1 + 12} ${x2} ${y2 - 20} ${x2} ${y2}m-5 -7l5 7l5 -7`);
  } else {
    const [x1, y1] = [from.offsetLeft + from.offsetWidth, from.offsetTop + from.offsetHeight / 2];
    const [x2, y2] = [to.offsetLeft - 2, to.offsetTop + to.offsetHeight / 2];
    path.setAttribute('d', `M${x1} ${y1}C${x1 + 20} ${y1} ${x2 - 28} ${y2} ${x2} ${y2}m-7 -5l7 5l-7 5`);
  }
  return path;
}
