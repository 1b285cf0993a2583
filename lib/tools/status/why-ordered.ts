import { shortened } from '../../model/errors.ts';
import { NULL_KEY } from '../../model/keys.ts';
import { earliest } from '../../model/time.ts';
import type { OrderingOperator } from '../../operators/operator.ts';
import type { PendingTimer, WaitingElement } from '../../operators/ordering.ts';
import { stageStateIn } from '../../runners/streaming/state/snapshot.ts';
import { EVERY_KEY } from '../../runtime/graph.ts';
import { timesAround } from './held-in-order.ts';
import { partitionsOf } from './held-windows.ts';
import { nextTimerIn, oldestIn, orderedStatus } from './ordered-status.ts';
import type { Answer, OrderedStatus } from './status.ts';
import type { Survey } from './survey.ts';
import { whereNext } from './where-next.ts';
import { whyWaiting } from './why-waiting.ts';
import { forKey, type Question } from './why-window.ts';
import { counted, moment, numeral, timeText } from './words.ts';

const forKeyText = (key: string): string =>
  key === NULL_KEY || key === EVERY_KEY ? '' : ` for key ${shortened(key, 80)}`;

/** What an ordered step is waiting for. The survey must have been made for the same question. */
export function whyOrdered(survey: Survey, stage: OrderingOperator, asked: Question): Answer[] {
  const question = stage.keyed ? asked : { at: asked.at };
  const parts = survey.held.inOrder.get(stage) ?? [];
  const held = orderedStatus(survey.subject.plan, survey.snapshot, stage, survey.held);
  const [oldest, timer] = [oldestIn(parts), nextTimerIn(parts)];
  const answers = [
    ...putOff(stage, held, question),
    ...(oldest ? [elementWaits(survey, stage, oldest, held)] : []),
    ...(timer ? [timerWaits(survey, stage, timer)] : []),
  ];
  const step = `Step '${stage.name}'`;
  if ((!oldest && !held.waiting.isFullyRead) || (!timer && held.timers?.isFullyRead === false)) {
    const text = `${step} holds more than could be read, so more may be waiting${forKey(question)}.`;
    return [...answers, { code: 'not-found', text, wayOut: 'Ask for one key and a time, which takes less reading.' }];
  }
  if (question.at !== undefined && !oldest) return [noneAt(survey, stage, question, question.at), ...answers];
  if (answers.length > 0) return answers;

  const { kept, lastOutputAt } = held;
  const isOfKey = question.key !== undefined && !stage.ordering.isShared;
  const keeps = isOfKey
    ? ` Of its ${kept.label}, that key accounts for ${numeral(kept.count)}.`
    : ` Its ${kept.label}: ${numeral(kept.count)}.`;
  const lastly =
    lastOutputAt === null || question.key ? '' : ` It last gave output at ${moment(lastOutputAt, survey.status.at)}.`;
  const text = `${step} (${stage.describe().summary}) has nothing waiting${forKey(question)}.${stage.ordering.windowing ? '' : keeps}${lastly}`;
  return [{ code: 'nothing-waits', text, wayOut: whereNext(survey, stage, 'results') }];
}

function putOff({ name }: OrderingOperator, { putOff: results }: OrderedStatus, question: Question): Answer[] {
  if (results.count === 0) return [];
  const some = `${results.isFullyRead ? '' : 'at least '}${counted(results.count, 'result')}${forKey(question)}`;
  const text = `Step '${name}' has put off ${some}, because a \`mapBatch\` after it is failing, or a commit had no room.`;
  return [{ code: 'put-off', text, wayOut: 'Nothing is lost: they are stored, and tried again.' }];
}

function elementWaits(survey: Survey, stage: OrderingOperator, oldest: WaitingElement, held: OrderedStatus): Answer {
  const { key, time, dueAt } = oldest;
  const { stored, inLogs, isFullyRead } = held.waiting;
  const { windowing } = stage.ordering;
  const ends = windowing ? `, in the window that ends at ${timeText(dueAt)},` : '';
  const title = `An element of step '${stage.name}'${forKeyText(key)} dated ${timeText(time)}${ends}`;
  const answer = whyWaiting(survey, stage, { title, until: dueAt, kind: 'element' });
  if (stored + inLogs === 1) return answer;
  const all = `${isFullyRead ? '' : 'at least '}${numeral(stored + inLogs)}`;
  return { ...answer, text: `${answer.text} It is the first of ${all} that wait.` };
}

function timerWaits(survey: Survey, stage: OrderingOperator, { key, time, title }: PendingTimer): Answer {
  const whole = `${title} of step '${stage.name}'${forKeyText(key)}, set for ${timeText(time)},`;
  return whyWaiting(survey, stage, { title: whole, until: time + 1, kind: 'timer' });
}

function noneAt(survey: Survey, stage: OrderingOperator, question: Question, at: number): Answer {
  const [, before] = timesAround(stage.ordering, at);
  const partitions = partitionsOf(survey.subject.plan, question.key?.texts);
  // In a pass, elements are taken before the stored watermark moves.
  const watermark = earliest(
    partitions.map((partition) => {
      const head = survey.snapshot.partition(partition);
      return (head.pass?.tasks[stage.id] ?? stageStateIn(head, stage.id)).watermark;
    }),
  );
  const when = `${stage.ordering.windowing ? 'in the window of' : 'dated'} ${timeText(at)}`;
  const lead = `Step '${stage.name}' has no element waiting${forKey(question)} ${when}`;
  if (watermark > at) {
    const rest = watermark < before ? ` up to ${timeText(watermark)}` : '';
    const text = `${lead}. The watermark has passed that time, so any that came in time${rest} has been taken.`;
    return { code: 'taken', text, wayOut: whereNext(survey, stage, 'results') };
  }
  const text = `${lead}, and the watermark there has not passed that time, so none has reached it.`;
  return {
    code: 'no-events',
    text,
    wayOut: "Check the key, any filter before it, and the input's `time` and `timeZone`.",
  };
}
