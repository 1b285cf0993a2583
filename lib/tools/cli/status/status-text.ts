import stringWidth from 'string-width';
import { formatDuration, roughDuration } from '../../../model/time.ts';
import { holdingRows } from '../../status/holdings.ts';
import type { Answer, InputStatus, OutputStatus, StageStatus, Status } from '../../status/status.ts';
import { counted, distanceText, moment, numeral, timeText, windowText } from '../../status/words.ts';

const WINDOWS_SHOWN = 10;

/** Names, keys and reasons come from users' data, and must not steer the terminal or forge a line. */
export function harmless(text: string): string {
  return text.replace(
    /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (sign) => `\\u${sign.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function answerLines(answers: readonly Answer[]): string[] {
  return answers.flatMap(({ text, wayOut }) => [text, ...(wayOut ? [`  ${wayOut}`] : [])]);
}

export function statusLines(status: Status, troubles: readonly Answer[], place: string): string[] {
  const { pipeline, at, triggerSeenAt } = status;
  const heading = [
    `Pipeline '${pipeline}' in ${place}, at ${timeText(at)}`,
    ...(triggerSeenAt === null ? [] : [`Trigger function last seen at ${moment(triggerSeenAt, at)}`]),
  ];
  const parts = [
    countLines(status),
    ...status.inputs.map((input) => inputLines(input, at)),
    ...status.stages.map(stageLines),
    status.outputs.flatMap((output) => [outputLine(output), ...recentLines(output, status)]),
  ];
  return [heading, answerLines(troubles), ...(status.hasState ? parts : [])]
    .filter((lines) => lines.length > 0)
    .flatMap((lines, index) => (index > 0 ? ['', ...lines] : lines));
}

function countLines({ counts, stages }: Status): string[] {
  const terms = (['aggregated', 'filtered', 'duplicate', 'rejected', 'late'] as const).map(
    (name) => `${numeral(counts[name])} ${name}`,
  );
  if (counts.inFlight > 0) terms.push(`${numeral(counts.inFlight)} on the way to dedupe`);
  if (counts.unaccounted !== 0) terms.push(`${numeral(counts.unaccounted)} unaccounted for`);
  const { rejectedPanes, latePanes } = counts;
  const place = stages.some(({ ordered }) => ordered) ? 'in or after a step' : 'after a grouping';
  const panes = `Set aside ${place}: ${numeral(rejectedPanes)} rejected, ${numeral(latePanes)} late`;
  return [`${numeral(counts.read)} read = ${terms.join(' + ')}`, ...(rejectedPanes + latePanes > 0 ? [panes] : [])];
}

const watermarkText = (watermark: number | null): string => (watermark === null ? 'none yet' : timeText(watermark));

function inputLines({ name, shards, lateness, maxDelayMs, feedsOrdered }: InputStatus, now: number): string[] {
  const rows = shards.map(({ shard, state, watermark, lagMs, lastArrival, read, problem }) => [
    shard,
    state,
    watermarkText(watermark),
    lagMs === null ? '-' : roughDuration(lagMs),
    lastArrival === null ? '-' : `${distanceText(Math.max(0, now - lastArrival))} ago`,
    numeral(read),
    problem ?? '',
  ]);
  const lines = [
    `Input '${name}'`,
    ...aligned([['shard', 'state', 'watermark', 'lag', 'last record', 'read'], ...rows]),
  ];
  if (!lateness) return lines;
  return [
    ...lines,
    `  Of ${counted(lateness.events, 'event')}, the most out of order was ${roughDuration(lateness.worstMs)} behind. maxDelay is ${formatDuration(maxDelayMs)}.`,
    ...lateness.suggestions.map(
      ({ share, maxDelay, allowedLateness }) =>
        `  To keep ${(share * 1000) / 10}%: maxDelay '${maxDelay}'${feedsOrdered ? '' : `, or allowedLateness '${allowedLateness}' with maxDelay as it is`}`,
    ),
  ];
}

function stageLines(stage: StageStatus): string[] {
  const { name, definition, watermark, lagMs, windows, isFullyRead, holds, ordered } = stage;
  const heading = `Step '${name}', ${definition}: watermark ${watermarkText(watermark)}${lagMs === null ? '' : `, lag ${roughDuration(lagMs)}`}`;
  if (ordered) return [heading, ...aligned(holdingRows(ordered, timeText))];
  if (holds !== 'windows') return [heading];
  const states = { open: 'open', due: 'due to fire', ended: 'ended, takes late data' };
  // Of many, those around the watermark matter most.
  const firstWaiting = windows.findIndex(({ state }) => state !== 'ended');
  const from = Math.max(0, Math.min(windows.length - WINDOWS_SHOWN, firstWaiting === -1 ? Infinity : firstWaiting - 2));
  const rows = windows
    .slice(from, from + WINDOWS_SHOWN)
    .map((one) => [windowText(one), counted(one.keys, 'key'), states[one.state]]);
  return [
    heading,
    ...aligned(rows),
    ...(windows.length > rows.length ? [`  and ${numeral(windows.length - rows.length)} more (--json lists all)`] : []),
    ...(isFullyRead && windows.length === 0 ? ['  no open windows'] : []),
    ...(isFullyRead ? [] : ['  Not all of the state was read, so there may be more.']),
  ];
}

function outputLine({ name, delivered, undelivered, isFullyRead, failure, takesSetAside }: OutputStatus): string {
  return `Output '${name}'${takesSetAside ? ', from p.setAside()' : ''}: ${numeral(delivered)} delivered, ${isFullyRead ? '' : 'at least '}${numeral(undelivered)} undelivered${failure ? ', failing' : ''}`;
}

/** An ordered step has no windows to show that it is giving output. */
function recentLines({ sources, recent }: OutputStatus, { stages, at: now }: Status): string[] {
  if (!stages.some(({ id, ordered }) => ordered && sources.includes(id))) return [];
  return aligned(recent.map(({ at, key, value }) => [`${distanceText(Math.max(0, now - at))} ago`, key, value]));
}

function aligned(rows: readonly (readonly string[])[]): string[] {
  const widthOf = (column: number): number => Math.max(...rows.map((row) => stringWidth(row[column] ?? '')));
  const widths = (rows[0] ?? []).map((_, column) => widthOf(column));
  const pad = (cell: string, column: number): string =>
    cell + ' '.repeat(Math.max(0, (widths[column] ?? 0) - stringWidth(cell)));
  return rows.map((row) => `  ${row.map(pad).join('  ')}`.trimEnd());
}
