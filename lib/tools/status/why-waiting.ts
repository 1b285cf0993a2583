import { END_OF_TIME, formatDuration, roughDuration, SECOND, START_OF_TIME } from '../../model/time.ts';
import { watermarkOf } from '../../runners/streaming/fire/watermarks.ts';
import { isBackfill } from '../../runners/streaming/ingest/activity.ts';
import { newestOf } from '../../runners/streaming/ingest/lineage.ts';
import { nextRaiseAt } from '../../runners/streaming/silence/raise.ts';
import type { ShardHead } from '../../runners/streaming/state/heads.ts';
import { type Input, inputsOf, isInput, type Stage } from '../../runtime/graph.ts';
import type { Answer, ShardStatus } from './status.ts';
import type { Survey } from './survey.ts';
import { CHECK_INGEST } from './troubles.ts';
import { moment, timeText } from './words.ts';

/** A shard with a record this recent is moving by itself. */
const MOVING_MS = 15 * SECOND;

/** Something that waits for a step's watermark to reach `until`. */
export interface Wait {
  /** Names it at the start of a sentence. */
  readonly title: string;
  readonly until: number;
  readonly kind: keyof typeof WORDS;
}

const IN_ORDER = { edge: 'it', earlier: 'may come before it', held: 'the watermark', none: 'nothing up' };
const WORDS = {
  window: {
    edge: 'its end',
    earlier: 'may belong in it',
    held: 'windows',
    none: 'no window',
    code: 'not-ended',
    fires: 'fires',
    closes: 'closes',
    close: 'close',
  },
  element: { ...IN_ORDER, code: 'not-passed', fires: 'is taken', closes: 'is taken', close: 'release' },
  timer: { ...IN_ORDER, code: 'timer-set', fires: 'fires', closes: 'fires', close: 'fire' },
} as const;

const maxBehindFor = ({ kind }: Wait): string =>
  `Give the input a \`maxBehind\` to set such events aside, so that they hold ${WORDS[kind].none}.`;

interface Holder extends ShardStatus {
  readonly input: Input;
}

/** Why the watermark has not let a window, an element or a timer go. */
export function whyWaiting(survey: Survey, stage: Stage, wait: Wait): Answer {
  const { title, until, kind } = wait;
  const { edge, earlier, fires } = WORDS[kind];
  const { subject, snapshot, status } = survey;
  const holders = inputsOf(stage)
    .flatMap((input) =>
      (status.inputs.find(({ id }) => id === input.id)?.shards ?? []).map((shard) => ({ ...shard, input })),
    )
    .filter(({ state, watermark }) => state !== 'closed' && (watermark ?? START_OF_TIME) < until)
    .sort((a, b) => (a.watermark ?? START_OF_TIME) - (b.watermark ?? START_OF_TIME));
  // Silence passes by itself. A backlog may not.
  const holder =
    holders.find(({ state }) => state === 'behind') ??
    holders.find(({ state }) => state === 'unknown') ??
    holders.find(({ state, input }) => state === 'quiet' && input.idleAfterMs === Infinity) ??
    holders.find((shard) => isMoving(shard, status.at)) ??
    holders[0];
  if (holder) return whyHeld(survey, holder, wait);

  const upstream = stage.sources.filter((source) => !isInput(source)) as Stage[];
  const isHeld = watermarkOf(subject.plan, snapshot, stage, new Map()) < until;
  const unsettled = inputsOf(stage).find(
    (input) => watermarkOf(subject.plan, snapshot, { ...stage, sources: [input] }, new Map()) < until,
  );
  if (isHeld && unsettled) {
    const text = `${title} waits for the trigger function to bring its list of the shards of input '${unsettled.name}' up to date.`;
    return { code: 'shard-unknown', text, wayOut: 'It does so every 30 s while it runs. If this lasts, read its log.' };
  }
  if (isHeld) {
    const names = upstream.map(({ name }) => `'${name}'`).join(' or ');
    const text = `${title} waits for step ${names}, which has yet to give all that ${earlier}.`;
    const isAllWindows = kind === 'window' && upstream.every(({ strategy }) => strategy);
    const wayOut = isAllWindows
      ? "It fires after that step's windows do."
      : `It ${fires} once that step has caught up.`;
    return { code: 'upstream', text, wayOut };
  }
  return {
    code: 'due',
    text: `${title} is due: every shard has passed ${edge}, and it ${fires} when the trigger function next commits.`,
    wayOut: "If this lasts more than a minute, read the trigger function's log.",
  };
}

const isMoving = ({ state, lastArrival }: ShardStatus, now: number): boolean =>
  state === 'busy' && now - (lastArrival ?? -Infinity) < MOVING_MS;

function whyHeld(survey: Survey, holder: Holder, wait: Wait): Answer {
  const { title, until, kind } = wait;
  const { code, fires } = WORDS[kind];
  const { input, shard, state, watermark, lastArrival } = holder;
  const now = survey.status.at;
  const head = survey.snapshot.shards(input).find(([, one]) => one.shard === shard)?.[1];
  const holds = watermark === null ? 'has no watermark yet' : `holds the watermark at ${timeText(watermark)}`;
  const lead = `${title} waits for ${shard} of input '${input.name}', which ${holds}`;
  if (state === 'behind') {
    const since =
      lastArrival === null
        ? 'none has been counted'
        : `none that arrived after ${moment(lastArrival, now)} has been counted`;
    return { code: 'shard-behind', text: `${lead}: it has unread records, and ${since}.`, wayOut: CHECK_INGEST };
  }
  if (state === 'unknown' || !head) {
    const since = lastArrival === null ? '' : ` and has counted nothing since ${moment(lastArrival, now)}`;
    return {
      code: 'shard-unknown',
      text: `${lead}${since}. Whether it has unread records is not known.`,
      wayOut: holder.problem,
    };
  }
  const closesAt = until + input.maxDelayMs;
  if (closesAt > now && (isMoving(holder, now) || closesAt >= head.activeAt + input.idleAfterMs)) {
    const delay = `With a \`maxDelay\` of ${formatDuration(input.maxDelayMs)}`;
    const soonest = `no sooner than ${moment(closesAt, now)}`;
    if (kind !== 'window') return { code, text: `${lead}. ${delay}, it ${fires} ${soonest}.` };
    const text = `${title} is still open. ${delay}, the watermark reaches its end ${soonest}.`;
    return { code, text, wayOut: 'For results before that, give the window an early trigger.' };
  }
  const isBusy = isMoving(holder, now) && now - head.activeAt < MOVING_MS;
  const ageMs = head.activeAt - (head.newest?.time ?? Infinity);
  if (head.newest && isBusy && ageMs < MOVING_MS) {
    const text = `${lead}. It ${fires} once that shard has an event dated ${timeText(closesAt)} or later, or falls silent.`;
    return { code, text };
  }
  // A device with a wrong clock may report less often than a busy shard does, and still never be silent.
  const keepsComing = now - head.activeAt < input.idleAfterMs && ageMs > input.idleAfterMs + input.maxDelayMs;
  const isOutrun = (newestOf(survey.snapshot.shards(input).map(([, one]) => one))?.time ?? 0) >= closesAt;
  if (head.newest && (isBusy || (keepsComing && isOutrun))) {
    const text = `${lead}: its newest event is dated ${timeText(head.newest.time)}, and its last, from ${moment(head.activeAt, now)}, was ${roughDuration(ageMs)} old on arrival.`;
    const wayOut = `It ${fires} once that shard has an event dated ${timeText(closesAt)} or later. In a backfill this is normal. If its events should be current, check \`timeZone\` and the producer's clock. ${maxBehindFor(wait)}`;
    return { code: 'old-events', text, wayOut };
  }
  return whySilent(survey, input, head, wait, lead);
}

function whySilent(
  { subject, snapshot, status }: Survey,
  input: Input,
  head: ShardHead,
  wait: Wait,
  lead: string,
): Answer {
  const now = status.at;
  const closesAt = wait.until + input.maxDelayMs;
  const { closes, close, held } = WORDS[wait.kind];
  const text = `${lead}: it has had no usable event since ${moment(head.activeAt, now)}.`;
  const send = `an event dated ${timeText(closesAt)} or later`;
  if (input.idleAfterMs === Infinity)
    return { code: 'shard-silent', text, wayOut: `\`idleAfter\` is 'never', so set one, or send that shard ${send}.` };

  // This is for the first thing that waits, so for any other it is a lower bound.
  const raiseAt = nextRaiseAt(subject.plan, snapshot, input, now);
  const when =
    raiseAt <= now ? "at the trigger function's next run, at the soonest" : `no sooner than ${moment(raiseAt, now)}`;
  const newest = newestOf(snapshot.shards(input).map(([, one]) => one));
  const ageMs = newest ? newest.arrival - newest.time : 0;
  if (newest && isBackfill(input, ageMs) && newest.time < closesAt) {
    const advice =
      input.backfillIdleAfterMs === Infinity
        ? "`backfillIdleAfter` is 'never', so set one, or send"
        : `It ${closes} ${when}. To ${close} it now, lower \`backfillIdleAfter\`, or send`;
    return {
      code: 'backfill-paused',
      text: `${text} The newest event is dated ${timeText(newest.time)} and was ${roughDuration(ageMs)} old on arrival, so this is taken for a pause in a backfill.`,
      wayOut: `${advice} ${send}. If the events should be current, check \`timeZone\`. ${maxBehindFor(wait)}`,
    };
  }
  const wayOut =
    raiseAt >= END_OF_TIME
      ? `Send that shard ${send}.`
      : `A silent shard stops holding ${held} after \`idleAfter\` (${formatDuration(input.idleAfterMs)}), so it ${closes} ${when}. Lower that to wait less.`;
  return { code: 'shard-silent', text, wayOut };
}
