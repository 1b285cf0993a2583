import { shortened } from '../../model/errors.ts';
import { NULL_KEY } from '../../model/keys.ts';
import { expiryOf } from '../../model/panes/strategy.ts';
import { END_OF_TIME, START_OF_TIME } from '../../model/time.ts';
import { sameWindow, type Window } from '../../model/windows/window.ts';
import type { WindowedOperator } from '../../operators/operator.ts';
import type { FiringNote } from '../../runners/streaming/state/heads.ts';
import { givesEvents } from '../../runtime/graph.ts';
import { type PartitionWindow, partitionsOf } from './held-windows.ts';
import type { Answer } from './status.ts';
import { appliedWatermark, type Survey } from './survey.ts';
import { whereNext } from './where-next.ts';
import { whyWaiting } from './why-waiting.ts';
import { counted, moment, timeText, windowText } from './words.ts';

export interface Question {
  /** The key as it was typed, and each key text that it may mean. */
  readonly key?: { readonly typed: string; readonly texts: readonly string[] };
  /** An event time. */
  readonly at?: number;
}

const MAX_WINDOWS = 5;

export const forKey = ({ key }: Question): string => (key ? ` for key ${shortened(key.typed, 80)}` : '');

/** What became of a step's windows at the time asked about or, with no time, of the first that has yet to fire. */
export function whyWindows(survey: Survey, stage: WindowedOperator, question: Question): Answer[] {
  const inquiry = new Inquiry(survey, stage, stage.keyed ? question : { at: question.at });
  return question.at === undefined ? inquiry.first() : inquiry.around(question.at);
}

class Inquiry {
  readonly #survey: Survey;
  readonly #stage: WindowedOperator;
  readonly #question: Question;
  readonly #held: readonly PartitionWindow[];
  readonly #partitions: readonly number[];
  readonly #firings: readonly FiringNote[];

  constructor(survey: Survey, stage: WindowedOperator, question: Question) {
    this.#survey = survey;
    this.#stage = stage;
    this.#question = question;
    const keys = stage.keyed ? question.key?.texts : [NULL_KEY];
    this.#held = (survey.held.byStage.get(stage) ?? []).filter(({ key }) => keys?.includes(key) ?? true);
    this.#partitions = partitionsOf(survey.subject.plan, keys);
    this.#firings = this.#partitions
      .flatMap((partition) => survey.snapshot.partition(partition).notes?.firings ?? [])
      .filter(([, , id]) => id === stage.id)
      .sort((a, b) => a[1] - b[1] || a[4] - b[4]);
  }

  first(): Answer[] {
    const watermark = this.#watermark();
    const waiting =
      this.#held.find(({ hasFired, isMerged, window }) => !hasFired && (isMerged || window.end > watermark)) ??
      this.#held.findLast(({ isPending }) => isPending);
    const window = (waiting ?? this.#held.at(-1))?.window;
    if (window) return [this.#about(window)];
    const subject = `Step '${this.#stage.name}'`;
    if (!this.#survey.held.isFullyRead) return [this.#notFound(`${subject} has no window${forKey(this.#question)}`)];
    const last = this.#firings.at(-1);
    const lastly = last && !this.#question.key ? ` It last fired at ${moment(last[1], this.#survey.status.at)}.` : '';
    const text = `${subject} has no open window${forKey(this.#question)}.${lastly}`;
    return [{ code: 'nothing-waits', text, wayOut: 'To ask about a window that has closed, give a time within it.' }];
  }

  around(time: number): Answer[] {
    const { windowing } = this.#stage.strategy;
    const noted = this.#question.key ? [] : this.#firings.map(([, , , start, end]) => ({ start, end })).reverse();
    const session = [...this.#held.map(({ window }) => window), ...noted].find(
      ({ start, end }) => start <= time && time < end,
    );
    if (!windowing.merges)
      return windowing
        .assign(time)
        .slice(0, MAX_WINDOWS)
        .map((window) => this.#about(window));
    if (session) return [this.#about(session)];
    const lead = `Step '${this.#stage.name}' has no open session${forKey(this.#question)} at ${timeText(time)}`;
    if (!this.#survey.held.isFullyRead) return [this.#notFound(lead)];
    if (this.#watermark() <= time) return [this.#noEvents(`${lead}, as no such event has been counted.`)];
    return [{ code: 'closed', text: `${lead}. If there was one, it has fired and its state is erased.` }];
  }

  #watermark(partitions = this.#partitions): number {
    return appliedWatermark(this.#survey.snapshot, this.#stage, partitions);
  }

  #about(window: Window): Answer {
    const { strategy, name } = this.#stage;
    const title = `Window ${windowText(window)} of step '${name}'${forKey(this.#question)}`;
    const held = this.#held.filter((one) => sameWindow(one.window, window));
    if (held.length === 0) {
      if (this.#watermark() >= expiryOf(window, strategy)) return this.#closed(window, title);
      if (!this.#survey.held.isFullyRead) return this.#notFound(`${title} is not`);
      const { fillEmpty } = this.#stage.describe().settings;
      const unless = fillEmpty ? ` unless it starts less than ${fillEmpty} after the end of one that had events` : '';
      return this.#noEvents(`${title} has had no event counted, and an empty window gives no pane${unless}.`);
    }
    const panes = held.reduce((sum, one) => sum + one.panes, 0);
    const byTrigger = (state: string): Answer => ({
      code: 'trigger-waits',
      text: `${title} ${state} its trigger, ${strategy.trigger.description}. It has given ${counted(panes, 'pane')} so far.`,
      wayOut: 'To get panes sooner, change the trigger.',
    });
    if (window.end >= END_OF_TIME) return byTrigger('never ends, and fires only by');

    const partitions = [...new Set(held.map((one) => one.partition))];
    if (this.#watermark(partitions) < window.end) {
      const answer = whyWaiting(this.#survey, this.#stage, { title, until: window.end, kind: 'window' });
      return panes > 0 ? { ...answer, text: `${answer.text} It has given ${counted(panes, 'early pane')}.` } : answer;
    }
    if (!held.some((one) => one.isMerged))
      return { code: 'due', text: `${title} has only late data, which the trigger function has yet to merge.` };
    const until = `until the watermark reaches ${timeText(expiryOf(window, strategy))}`;
    if (!held.some((one) => one.hasFired))
      return byTrigger(
        held.some((one) => one.isPending)
          ? `has ended, and holds its data ${until}, or for`
          : 'has ended, with nothing new for',
      );
    const pending = held.some((one) => one.isPending)
      ? ` Late data waits in it for its trigger, ${strategy.trigger.description}.`
      : '';
    // The notes do not tell keys apart, and a key whose first event came late fired later than the rest.
    const noted = this.#question.key ? undefined : this.#firingsOf(window);
    const when = noted
      ? `fired ${noted}`
      : `has fired, with ${counted(panes, 'pane')} so far. The watermark passed its end ${this.#whenPassed(window)}`;
    return {
      code: 'fired',
      text: `${title} ${when}. It takes late data ${until}.${pending}`,
      wayOut: whereNext(this.#survey, this.#stage, 'panes'),
    };
  }

  #closed(window: Window, title: string): Answer {
    const { key } = this.#question;
    const noted = this.#firingsOf(window);
    if (noted && !key)
      return {
        code: 'fired',
        text: `${title} fired ${noted}, and has closed.`,
        wayOut: whereNext(this.#survey, this.#stage, 'panes'),
      };
    const unknown = key ? 'whether that key had events in it' : 'whether it had events';
    const text = `${title} has closed: the watermark passed its end ${this.#whenPassed(window)}, and any pane had fired by the time it closed. Its state is erased, so ${unknown} cannot be told.`;
    return { code: 'closed', text, wayOut: whereNext(this.#survey, this.#stage, 'panes') };
  }

  #notesOf({ start, end }: Window): FiringNote[] {
    return this.#firings.filter((note) => note[3] === start && note[4] === end);
  }

  #firingsOf(window: Window): string | undefined {
    const now = this.#survey.status.at;
    const notes = this.#notesOf(window);
    const onTime = notes.find((note) => note[5] === 'on-time');
    const late = notes.findLast((note) => note[5] === 'late');
    const parts = [onTime && `on time at ${moment(onTime[1], now)}`, late && `a late pane at ${moment(late[1], now)}`];
    return parts.filter(Boolean).join(', and ') || undefined;
  }

  #whenPassed(window: Window): string {
    const { snapshot, status } = this.#survey;
    const onTime = this.#notesOf(window).find((note) => note[5] === 'on-time');
    // Other triggers can give the on-time pane long after.
    const { firesAtEnd } = this.#stage.strategy.trigger;
    if (onTime && firesAtEnd) return `at about ${moment(onTime[1], status.at)}`;
    const head = snapshot.partition(this.#partitions[0] ?? 0);
    const marks = head.notes?.marks[this.#stage.id] ?? [];
    const by = moment(marks.find(([, watermark]) => watermark >= window.end)?.[0] ?? head.committedAt, status.at);
    const after = marks.findLast(([, watermark]) => watermark < window.end)?.[0] ?? START_OF_TIME;
    return after > START_OF_TIME ? `between about ${moment(after, status.at)} and ${by}` : `by about ${by}`;
  }

  #noEvents(text: string): Answer {
    const { inFlight, filtered } = this.#survey.status.counts;
    const hints = [
      inFlight > 0 && `${counted(inFlight, 'record')} not yet checked for duplicates may belong in it.`,
      filtered > 0 && `The pipeline's filters have dropped ${counted(filtered, 'record')}.`,
      !this.#stage.sources.every(givesEvents) && 'Its data comes only when the step before it fires.',
      "Check the key, and the input's `time` and `timeZone`.",
    ];
    return { code: 'no-events', text, wayOut: hints.filter(Boolean).join(' ') };
  }

  #notFound(lead: string): Answer {
    const text = `${lead} in the part of the state that could be read.`;
    return { code: 'not-found', text, wayOut: 'Ask again, or for one key, which takes less reading.' };
  }
}
