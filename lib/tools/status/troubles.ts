import { DAY, MINUTE, roughDuration } from '../../model/time.ts';
import type { ProducerHead } from '../../runners/streaming/state/heads.ts';
import { replacedStreamAdvice } from '../../runners/streaming/state/stream-identity.ts';
import type { Input } from '../../runtime/graph.ts';
import { newestSetAside } from './recent-set-aside.ts';
import type { Answer, InputStatus, OutputStatus, Status } from './status.ts';
import type { Survey } from './survey.ts';
import { counted, moment, numeral } from './words.ts';

/** The schedule is once a minute, and a run leaves a sign unless there is one from the last 30 s. */
const TRIGGER_OVERDUE_MS = 2.5 * MINUTE;
/** After good records, fewer bad ones than this are no pattern. */
const LEAST_REJECTED_RUN = 10;

export const CHECK_INGEST =
  "Check the ingest function's errors and throttles, and that its event source mapping is enabled.";

/** What is wrong with the pipeline as a whole, the gravest first. */
export async function troublesOf(survey: Survey): Promise<Answer[]> {
  const { status, subject } = survey;
  if (!status.hasState) {
    const text = `Pipeline '${status.pipeline}' has no state here: neither of its functions has got as far as storing any.`;
    return [
      {
        code: 'no-state',
        text,
        wayOut:
          "After a first deployment, wait a minute. Otherwise check the functions' logs, the pipeline's name and the table.",
      },
    ];
  }
  const rejections = await Promise.all(subject.plan.inputs.map((input) => allRejected(survey, input)));
  return [
    ...status.conflicts.map(
      (wayOut): Answer => ({
        code: 'conflict',
        text: "The pipeline's file does not fit the stored state, and functions built from it process nothing.",
        wayOut,
      }),
    ),
    ...subject.plan.inputs.flatMap((input) => streamReplaced(input, status)),
    ...(status.conflicts.length > 0 ? [] : triggerNotRunning(status)),
    ...status.outputs.flatMap((output) => sinkFailing(output, status.at)),
    ...lookupsFailing(survey),
    ...rejections.flat(),
    ...countsDiffer(status),
    ...status.inputs.flatMap((input) => shardTroubles(input, status.at)),
  ];
}

function streamReplaced(input: Input, { inputs }: Status): Answer[] {
  if (!inputs.some(({ name, isReplaced }) => name === input.name && isReplaced)) return [];
  const text = `The stream of input '${input.name}' is not the one that its positions belong to, so it is not being read.`;
  return [{ code: 'stream-replaced', text, wayOut: replacedStreamAdvice(input) }];
}

function triggerNotRunning({ triggerSeenAt, at }: Status): Answer[] {
  if (triggerSeenAt !== null && at - triggerSeenAt < TRIGGER_OVERDUE_MS) return [];
  const since = triggerSeenAt === null ? 'yet' : `since about ${moment(triggerSeenAt, at)}`;
  return [
    {
      code: 'trigger-not-running',
      text: `The trigger function has not run ${since}, and nothing fires or is delivered without it.`,
      wayOut: 'It should run every minute: check that its schedule is enabled, and read its log. Nothing is lost.',
    },
  ];
}

function sinkFailing({ name, failure, undelivered, isFullyRead }: OutputStatus, now: number): Answer[] {
  if (!failure) return [];
  const waiting = `${isFullyRead ? '' : 'at least '}${counted(undelivered, 'element')}`;
  return [
    {
      code: 'sink-failing',
      text: `The sink of output '${name}' has been failing since ${moment(failure.since, now)}, with ${waiting} waiting: ${failure.message}`,
      wayOut: "Mend the sink or the trigger function's access to it. The elements are kept, and go out when it works.",
    },
  ];
}

function lookupsFailing({ snapshot, status, subject: { plan } }: Survey): Answer[] {
  return plan.stages.flatMap(({ id, name, strategy, ordering }): Answer[] => {
    const since = Math.min(...snapshot.partitions(plan).map(([, head]) => head.stages[id]?.doubtSince ?? Infinity));
    if (since === Infinity) return [];
    const [element, putOff, then] = strategy
      ? ['pane', 'their windows', 'fire']
      : ordering
        ? ['result', 'they', 'go on']
        : ['event', 'they', 'count'];
    const text = `A \`mapBatch\` after step '${name}' has failed on all its ${element}s since ${moment(since, status.at)}, so ${putOff} are put off.`;
    const wayOut = `The trigger function's log has the error. Once any ${element} passes, they ${then}, or are set aside if they still fail.`;
    return [{ code: 'lookup-failing', text, wayOut }];
  });
}

async function allRejected({ snapshot, status, subject }: Survey, input: Input): Promise<Answer[]> {
  const shards = snapshot.shards(input).filter(([, head]) => head.lastArrival !== undefined);
  const lastArrival = Math.max(...shards.map(([, head]) => head.lastArrival ?? 0));
  const active = shards.filter(([, head]) => lastArrival - (head.lastArrival ?? 0) < MINUTE);
  const run = active.reduce((sum, [, head]) => sum + (head.notes?.rejectedRun ?? 0), 0);
  const read = shards.reduce((sum, [, head]) => sum + head.counters.read, 0);
  const inRun = active.every(([, head]) => head.notes?.rejectedRun) && run >= Math.min(read, LEAST_REJECTED_RUN);
  // With `dedupe` the steps run in the partitions, whose rejections only the totals show.
  const { rejected, inFlight, read: readInAll } = status.counts;
  const inTotal = input.recordStage !== undefined && rejected > 0 && rejected + inFlight === readInAll;
  if (read === 0 || !(inRun || inTotal)) return [];

  const owners: [string, ProducerHead][] = inRun ? active : [...snapshot.partitions(subject.plan), ...active];
  let reason: string | undefined;
  for (const owner of owners)
    reason ??= (await newestSetAside(subject.table, owner, status.at).next()).value?.[0]?.reason;
  const extent = `the last ${numeral(inRun ? run : rejected)}, up to ${moment(lastArrival, status.at)}`;
  return [
    {
      code: 'all-rejected',
      text: `Every record of input '${input.name}' is being rejected (${extent})${reason ? `: ${reason}` : '.'}`,
      wayOut: 'Once that is mended, `tidemark set-aside resend` sends them again.',
    },
  ];
}

function countsDiffer({ counts: { unaccounted } }: Status): Answer[] {
  if (unaccounted === 0) return [];
  const text = `The counts do not add up: the outcomes are ${numeral(Math.abs(unaccounted))} ${unaccounted > 0 ? 'fewer' : 'more'} than the records read.`;
  const wayOut = 'Something else may have deleted items of the table. If not, keep the table as it is and report it.';
  return [{ code: 'counts-differ', text, wayOut }];
}

function shardTroubles({ name, shards }: InputStatus, now: number): Answer[] {
  return shards.flatMap(({ shard, state, lastArrival, gap }) => {
    const answers: Answer[] = [];
    const place = `${shard} of input '${name}'`;
    if (state === 'behind') {
      const extent =
        lastArrival === null
          ? 'none of its records has been counted'
          : `the last record counted arrived ${roughDuration(now - lastArrival)} ago`;
      answers.push({ code: 'shard-behind', text: `${place} is behind: ${extent}.`, wayOut: CHECK_INGEST });
    }
    if (gap && now - gap.at < 7 * DAY) {
      const text = `Records of ${place} may have been lost, as noticed at ${moment(gap.at, now)}.`;
      answers.push({ code: 'gap', text, wayOut: gap.reason });
    }
    return answers;
  });
}
