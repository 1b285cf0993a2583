import type { Timing } from '../../../model/windows/pane.ts';
import type { Window } from '../../../model/windows/window.ts';
import { holdingRows } from '../../status/holdings.ts';
import type { Counts, StageStatus, WindowStatus } from '../../status/status.ts';
import type { Picture } from '../picture.ts';
import { badge, type Child, element, note, table } from './dom.ts';
import { clock, counted, duration, isGlobal, numeral, span, toSecond } from './format.ts';

const ROWS = 8;
const SET_ASIDE_ROWS = 10;
const TIMING_NAMES: Record<Timing, string> = { early: 'early', 'on-time': 'on time', late: 'late' };

const code = (text: string): HTMLElement => element('code', { class: 'data' }, text);

export function countNodes(counts: Counts): HTMLElement[] {
  const term = (sign: string, count: number, name: string, isBad = false): HTMLElement =>
    element(
      'span',
      { class: isBad && count !== 0 ? 'bad' : '' },
      element('span', { class: 'note' }, sign),
      element('strong', {}, numeral(count)),
      ` ${name} `,
    );
  return [
    term('', counts.read, 'read'),
    term('= ', counts.aggregated, 'aggregated'),
    term('+ ', counts.filtered, 'filtered'),
    term('+ ', counts.duplicate, 'duplicate'),
    term('+ ', counts.rejected, 'rejected', true),
    term('+ ', counts.late, 'too late', true),
    ...(counts.inFlight > 0 ? [term('+ ', counts.inFlight, 'on the way to dedupe')] : []),
    ...(counts.unaccounted !== 0 ? [term('+ ', counts.unaccounted, 'unaccounted for', true)] : []),
  ];
}

export interface WindowRow extends Window {
  held?: WindowStatus;
  readonly panes: Record<Timing, number>;
}

/** The windows that are held and those that were seen to fire, newest first. */
export function windowsOf({ firings }: Picture, stage: StageStatus): WindowRow[] {
  const rows = new Map<string, WindowRow>();
  function rowOf({ start, end }: Window): WindowRow {
    const row = rows.get(`${start} ${end}`) ?? { start, end, panes: { early: 0, 'on-time': 0, late: 0 } };
    rows.set(`${start} ${end}`, row);
    return row;
  }
  for (const held of stage.windows) rowOf(held).held = held;
  for (const firing of firings) if (firing.stage === stage.id) rowOf(firing).panes[firing.timing] += firing.elements;
  return [...rows.values()].sort((a, b) => b.end - a.end || b.start - a.start);
}

function stateOf({ held, panes }: WindowRow): HTMLElement {
  if (held && held.state !== 'ended') return badge(held.state, 'open');
  if (panes.late > 0) return badge('updated late', 'late');
  return panes['on-time'] > 0 ? badge('fired on time', 'on-time') : badge(held ? 'ended' : 'gone', 'plain');
}

export function windowNodes(picture: Picture, stage: StageStatus | undefined): HTMLElement[] {
  if (!stage) return [note('This pipeline has no grouping, so it has no windows.')];
  if (stage.ordered)
    return [
      note(
        `${stage.name} takes each element once the watermark has passed ${stage.ordered.waitsFor === 'window' ? 'its window' : 'it'}.`,
      ),
    ];
  const all = windowsOf(picture, stage);
  const rows = all
    .slice(0, ROWS)
    .map((row): Child[] => [
      span(row, picture.status.at),
      stateOf(row),
      row.held ? numeral(row.held.keys) : stage.isFullyRead ? 'closed' : '?',
      ...Object.values(row.panes).map((count) => (count > 0 ? numeral(count) : '–')),
    ]);
  return [
    table(['Window', 'State', '#Keys held', '#Early', '#On time', '#Late'], rows, 'No window has had an event yet.'),
    ...(all.length > 0
      ? [
          note(
            `${all.length > ROWS ? `The newest ${ROWS} of ${numeral(all.length)}. ` : ''}The last three columns count the results that this page has seen.`,
          ),
        ]
      : []),
    ...(stage.isFullyRead ? [] : [note('Not all of the state was read, so there may be more windows and keys.')]),
  ];
}

export function holdingTable({ status: { stages, at } }: Picture): HTMLElement {
  const rows = stages.flatMap(({ name, watermark, ordered }) => {
    const reached = `watermark ${watermark === null ? 'none yet' : clock(toSecond(watermark), at)}`;
    const lead = [element('strong', {}, name), element('span', { class: 'note' }, reached)];
    const held = ordered ? holdingRows(ordered, (time) => clock(time, at)) : [];
    return held.map((row, index): Child[] => [lead[index] ?? '', ...row]);
  });
  return table(['Step', 'Holds', '#Count', 'Detail'], rows, '');
}

export function shardNodes({ status: { inputs, at } }: Picture): HTMLElement[] {
  const kinds = { busy: 'on-time', behind: 'late', unknown: 'late', quiet: 'plain', closed: 'plain' };
  return inputs.flatMap(({ name, shards, lateness, maxDelayMs, feedsOrdered }) => {
    const rows = shards.map(({ shard, state, watermark, lagMs, read }): Child[] => [
      shard,
      badge(state, kinds[state]),
      watermark === null ? 'none yet' : clock(toSecond(watermark), at),
      lagMs === null ? '–' : duration(lagMs),
      numeral(read),
    ]);
    const nodes = [
      table([`Shard of ${name}`, 'State', 'Watermark', '#Lag', '#Read'], rows, `No shard of ${name} is known yet.`),
    ];
    if (!lateness) return nodes;
    const advice = lateness.suggestions.map(({ share, maxDelay, allowedLateness }): Child[] => [
      `${(share * 1000) / 10}% of ${counted(lateness.events, 'event')}`,
      code(maxDelay),
      ...(feedsOrdered ? [] : [code(allowedLateness)]),
    ]);
    return [
      ...nodes,
      table(['To keep', 'set maxDelay', ...(feedsOrdered ? [] : ['or allowedLateness'])], advice, ''),
      note(
        `maxDelay is ${duration(maxDelayMs)}. The event most out of order was ${duration(lateness.worstMs)} behind.`,
      ),
    ];
  });
}

export function resultTable({ results, status }: Picture): HTMLElement {
  const isOrdered = status.stages.some(({ ordered }) => ordered);
  const hasPanes = !isOrdered || results.some((result) => !isGlobal(result) || result.timing !== 'on-time');
  const rows = results.map((result): Child[] => [
    clock(toSecond(result.at), status.at),
    result.output,
    ...(hasPanes ? [span(result, status.at), badge(TIMING_NAMES[result.timing], result.timing)] : []),
    code(result.key),
    code(result.value),
  ]);
  const headings = hasPanes ? ['Fired', 'Output', 'Window', 'Pane'] : ['Given', 'Output'];
  return table([...headings, 'Key', 'Value'], rows, `No ${isOrdered ? 'step' : 'window'} has given a result yet.`);
}

export function setAsideNodes({ setAside, status }: Picture): HTMLElement[] {
  const { rejected, late, rejectedPanes, latePanes } = status.counts;
  const total = rejected + late + rejectedPanes + latePanes;
  const shown = (['rejected', 'late'] as const).flatMap((kind) =>
    setAside.filter((one) => one.kind === kind).slice(0, SET_ASIDE_ROWS),
  );
  const rows = setAside
    .filter((record) => shown.includes(record))
    .map(({ kind, arrival, reason, place, payload }): Child[] => [
      arrival === undefined ? '–' : clock(toSecond(arrival), status.at),
      badge(kind === 'late' ? 'too late' : kind, 'bad'),
      element('div', { class: 'prose' }, reason, element('div', { class: 'note' }, place)),
      code(payload),
    ]);
  return [
    table(
      ['Arrived', 'Kind', 'Reason', 'Record'],
      rows,
      total > 0 ? 'None is still kept.' : 'Nothing has been rejected or too late.',
    ),
    ...(total > rows.length && rows.length > 0 ? [note(`${rows.length} of ${numeral(total)} are shown.`)] : []),
  ];
}
