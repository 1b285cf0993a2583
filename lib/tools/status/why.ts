import { parseJson } from '../../formats/json.ts';
import { show, ValueError } from '../../model/errors.ts';
import { toEventTime } from '../../model/event-time.ts';
import { canonicalText } from '../../model/keys.ts';
import { TimeZone } from '../../model/time-zone.ts';
import { hasWindows, isOrdered } from '../../operators/operator.ts';
import type { Answer, OutputStatus } from './status.ts';
import type { Subject } from './subject.ts';
import { type Survey, survey } from './survey.ts';
import { troublesOf } from './troubles.ts';
import { whyOrdered } from './why-ordered.ts';
import { whySetAside } from './why-set-aside.ts';
import { type Question, whyWindows } from './why-window.ts';
import { counted } from './words.ts';

/** One key's windows may be anywhere in its partition. */
const KEY_BUDGET = 2_000_000;

export const NOTHING_READ: Answer = {
  code: 'no-events',
  text: 'No record has been read yet.',
  wayOut: 'Put some on the input. For a Kinesis stream, `tidemark send` and `tidemark generate` do that.',
};

/** Reads a question as it is typed. `42` may mean the text or the number, so both are looked for. */
export function toQuestion({ key, at }: { key?: string; at?: string }): Question {
  return {
    key: key === undefined ? undefined : { typed: key, texts: keyTexts(key) },
    at: at === undefined ? undefined : toTime(at),
  };
}

function keyTexts(typed: string): string[] {
  try {
    return [canonicalText(typed), canonicalText(parseJson(typed))];
  } catch {
    return [canonicalText(typed)];
  }
}

function toTime(typed: string): number {
  try {
    return toEventTime(/^-?\d+$/.test(typed) ? Number(typed) : typed, {
      unit: undefined,
      zone: new TimeZone(undefined),
    });
  } catch {
    throw new ValueError(`${show(typed)} is not a time. Give one such as 2024-04-02T09:30:00Z, or epoch milliseconds.`);
  }
}

export async function why(subject: Subject, question: Question): Promise<Answer[]> {
  const { key, at } = question;
  return answersFrom(await survey(subject, { at, ...(key && { keys: key.texts, budget: KEY_BUDGET }) }), question);
}

/** What each step is waiting for. */
export function whySteps(looked: Survey, question: Question): Answer[] {
  return looked.subject.plan.stages.flatMap((stage) => {
    if (isOrdered(stage)) return whyOrdered(looked, stage, question);
    return hasWindows(stage) ? whyWindows(looked, stage, question) : [];
  });
}

/** The likeliest cause comes first. There is always at least one answer. */
async function answersFrom(looked: Survey, question: Question): Promise<Answer[]> {
  const { status, subject } = looked;
  const troubles = await troublesOf(looked);
  if (!status.hasState || status.conflicts.length > 0) return troubles;
  const { read, filtered, late, rejectedPanes } = status.counts;
  if (read === 0) return [...troubles, NOTHING_READ];

  const isSpecific = question.key !== undefined || question.at !== undefined;
  const steps = whySteps(looked, question);
  const isIdle = steps.every(({ code }) => code === 'nothing-waits' || code === 'timer-set');
  const showsLate = isSpecific || (isIdle && late > 0);
  const mayHaveThrown = rejectedPanes > 0 && subject.plan.stages.some(isOrdered);
  const setAside = showsLate || mayHaveThrown ? await whySetAside(looked, question) : [];
  const isExplained = (trouble: Answer): boolean => steps.some(({ code }) => code === trouble.code);
  const answers = [
    ...troubles.filter((trouble) => !isExplained(trouble)),
    ...setAside.filter(({ code }) => code === 'threw' || (code === 'late' && showsLate)),
    ...(isIdle ? status.outputs.flatMap(undelivered) : []),
    ...steps,
    ...setAside.filter(({ code }) => code !== 'threw' && code !== 'late' && isSpecific),
  ];
  if (filtered === read) {
    const text = `The pipeline's steps have dropped every record (${counted(read, 'record')} so far).`;
    answers.unshift({ code: 'no-events', text, wayOut: 'Check its `filter` and `flatMap` steps.' });
  }
  const text = 'The pipeline has no grouping, so nothing waits for a window.';
  return answers.length > 0 ? answers : [{ code: 'nothing-waits', text }];
}

function undelivered({ name, undelivered: count, isFullyRead, failure }: OutputStatus): Answer[] {
  if (count === 0 || failure) return [];
  const text = `Output '${name}' has ${isFullyRead ? '' : 'at least '}${counted(count, 'element')} waiting to be delivered.`;
  const wayOut = "They go at the trigger function's next run or, to a sink that gathers them, with its next load.";
  return [{ code: 'undelivered', text, wayOut }];
}
