import { decodePayload } from '../../formats/payload/decode.ts';
import { groupBy } from '../../model/maps.ts';
import { formatDuration, roughDuration, START_OF_TIME } from '../../model/time.ts';
import { hasWindows, isOrdered, type OrderingOperator } from '../../operators/operator.ts';
import type { Plan } from '../../pipeline/plan.ts';
import { admit } from '../../runtime/admit.ts';
import { BundleOutput } from '../../runtime/bundle-output.ts';
import { EventBundle } from '../../runtime/event-bundle.ts';
import { EVERY_KEY, type Input, looksUp } from '../../runtime/graph.ts';
import { isOfPane, payloadOf, type SetAside } from '../../runtime/set-aside.ts';
import { timesAround } from './held-in-order.ts';
import { feedsOrdered } from './ordered-status.ts';
import { newestSetAside } from './recent-set-aside.ts';
import type { Answer } from './status.ts';
import type { Survey } from './survey.ts';
import { forKey, type Question } from './why-window.ts';
import { counted, timeText } from './words.ts';

/** For each owner. */
const MAX_COMMITS = 200;
const MAX_RECORDS = 20_000;

/** The late and rejected records that belong to the key and time asked about. */
export async function whySetAside({ subject, snapshot, status }: Survey, question: Question): Promise<Answer[]> {
  const found: SetAside[] = [];
  let isFullyRead = true;
  let hasUnknownKeys = false;
  for (const owner of snapshot.owners()) {
    let [commits, records] = [0, 0];
    for await (const some of newestSetAside(subject.table, owner, status.at)) {
      if (commits++ >= MAX_COMMITS || records >= MAX_RECORDS) {
        isFullyRead = false;
        break;
      }
      records += some.length;
      for (const record of some.filter((one) => isAround(subject.plan, one, question.at))) {
        const keys = question.key && (await keysOf(subject.plan, record));
        if (keys && !keys.some((key) => question.key?.texts.includes(key))) continue;
        if (question.key && !keys) hasUnknownKeys = true;
        found.push(record);
      }
    }
  }
  const { plan } = subject;
  const span = plan.stages.some(isOrdered) ? ' of that time' : ' of that window';
  const scope = `${question.at === undefined ? '' : span}${forKey(question)}${hasUnknownKeys ? ', or whose key cannot be told,' : ''}`;
  const tally: Tally = (records, noun = 'event') =>
    `${isFullyRead ? '' : 'At least '}${counted(records.length, noun)}${scope}`;
  const failed = found.filter(({ kind }) => kind === 'rejected');
  const byStep = groupBy(failed, (record) => orderedStepOf(plan, record)?.name);
  const answers = [
    ...late(
      plan,
      found.filter(({ kind }) => kind === 'late'),
      tally,
    ),
    ...[...byStep].flatMap(([step, records]) =>
      step === undefined ? rejected(records, tally) : threw(step, records, tally),
    ),
  ];
  if (isFullyRead || answers.length > 0) return answers;
  const text = 'Only the newest set-aside records were searched, and none of those belongs here.';
  return [{ code: 'not-found', text, wayOut: '`tidemark set-aside export` gives them all.' }];
}

type Tally = (records: readonly SetAside[], noun?: string) => string;

/** The ordered step in or after which a record was set aside. */
const orderedStepOf = ({ stages }: Plan, { position }: SetAside): OrderingOperator | undefined =>
  isOfPane(position) ? stages.filter(isOrdered).find(({ name }) => name === position.step) : undefined;

function late(plan: Plan, records: readonly SetAside[], tally: Tally): Answer[] {
  const [worst] = records.toSorted((a, b) => (b.lateByMs ?? 0) - (a.lateByMs ?? 0));
  if (!worst) return [];
  const { lateByMs, time } = worst;
  const which = `${records.length > 1 ? 'the worst' : 'it'}${time === undefined ? '' : ` was dated ${timeText(time)} and`}`;
  const detail = lateByMs === undefined ? worst.reason : `${which} was late by ${roughDuration(lateByMs)}.`;
  const strict = plan.inputs.find(
    (input) => feedsOrdered(plan, input) && records.some((one) => one.input === input.name),
  );
  const option = strict ? `\`maxDelay\` on input '${strict.name}'` : '`allowedLateness`';
  const more =
    lateByMs === undefined || records.some((record) => record.lateByMs === undefined)
      ? ''
      : `Another ${formatDuration(Math.ceil(lateByMs / 1000) * 1000)} of ${option} would have kept ${records.length > 1 ? 'them' : 'it'}. `;
  const wayOut = `${more}\`tidemark set-aside list --kind late\` shows late records.`;
  return [{ code: 'late', text: `${tally(records)} came too late to count: ${detail}`, wayOut }];
}

function rejected(records: readonly SetAside[], tally: Tally): Answer[] {
  if (!records[0]) return [];
  const text = `${tally(records)} ${records.length > 1 ? 'were rejected, one' : 'was rejected'} because ${records[0].reason}`;
  return [{ code: 'rejected', text, wayOut: '`tidemark set-aside list --kind rejected` shows rejected records.' }];
}

function threw(step: string, records: readonly SetAside[], tally: Tally): Answer[] {
  const [newest] = records.toSorted((a, b) => (b.time ?? 0) - (a.time ?? 0));
  if (!newest) return [];
  const dated = newest.time === undefined ? '' : ` was dated ${timeText(newest.time)}, and`;
  const text = `${tally(records, 'call')} failed in step '${step}' or after it. ${records.length > 1 ? 'The newest' : 'It'}${dated} was set aside: ${newest.reason}`;
  const wayOut = 'Mend the callback. `tidemark set-aside list --kind rejected` shows what it was called with.';
  return [{ code: 'threw', text, wayOut }];
}

/** A record with no usable time belongs to no window. */
function isAround(plan: Plan, record: SetAside, at: number | undefined): boolean {
  const { time, position } = record;
  if (at === undefined) return isOfPane(position) || time !== undefined;
  const isNear = ({ ordering }: OrderingOperator): boolean => {
    const [from, before] = timesAround(ordering, at);
    return time !== undefined && from <= time && time < before;
  };
  const step = orderedStepOf(plan, record);
  if (step) return isNear(step);
  if (isOfPane(position))
    return position.step !== plan.setAside?.label && position.window.start <= at && at < position.window.end;
  if (time === undefined) return false;
  if (plan.stages.filter(isOrdered).some(isNear)) return true;
  return plan.stages
    .filter(hasWindows)
    .some(({ strategy: { windowing } }) =>
      windowing.merges
        ? Math.abs(time - at) < windowing.longestMs
        : windowing.assign(at).some(({ start, end }) => start <= time && time < end),
    );
}

/** A record is kept without its key, so its steps run again here, unless they may call a service or read a lookup. */
async function keysOf(plan: Plan, record: SetAside): Promise<string[] | undefined> {
  const { position, arrival = 0 } = record;
  if (isOfPane(position)) return position.key === EVERY_KEY ? undefined : [position.key];
  const input: Input | undefined = plan.inputs.find(({ name }) => name === record.input);
  if (!input || record.kind === 'rejected' || looksUp(input.first) || plan.lookups.length > 0) return undefined;
  const bundle = new EventBundle(input, new BundleOutput());
  for (const decoded of decodePayload(payloadOf(record), input))
    bundle.add({ id: '', arrival, position, decoded }, await admit(input, decoded, arrival), START_OF_TIME);
  const keys = [...(await bundle.finish()).messages].flatMap(([stage, messages]) =>
    stage.keyed ? messages.map(({ key }) => key).filter((key) => key !== EVERY_KEY) : [],
  );
  return keys.length > 0 ? keys : undefined;
}
