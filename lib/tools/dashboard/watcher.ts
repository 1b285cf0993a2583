import { SET_ASIDE_CHANNEL } from '../../runners/streaming/state/log.ts';
import type { SetAside } from '../../runtime/set-aside.ts';
import { newestSetAside } from '../status/recent-set-aside.ts';
import type { Answer } from '../status/status.ts';
import { StreamCheck } from '../status/stream-check.ts';
import type { Subject } from '../status/subject.ts';
import { type Survey, survey } from '../status/survey.ts';
import { troublesOf } from '../status/troubles.ts';
import { NOTHING_READ, why, whySteps } from '../status/why.ts';
import type { Question } from '../status/why-window.ts';
import { readable } from '../status/words.ts';
import { History } from './history.ts';
import type { Picture } from './picture.ts';

/** A page looks often, so it reads less than the command does. */
const BUDGET = 30_000;
/** For each owner and look. */
const SET_ASIDE_COMMITS = 10;
const SET_ASIDE_RECORDS = 100;

/** Follows a running pipeline. It reads only when asked, and at most once in `refreshMs` however many ask. */
export class Watcher {
  readonly #place: string;
  readonly #refreshMs: number;
  #subject: Subject;
  #streams: StreamCheck;
  readonly #history: History;
  /** By owner: the last commit whose notes, and whose set-aside records, have been taken. */
  readonly #notesTaken = new Map<string, number>();
  readonly #setAsideTaken = new Map<string, number>();
  #latest: Promise<Picture> | undefined;
  #staleAt = -Infinity;

  constructor(subject: Subject, place: string, refreshMs: number) {
    this.#subject = subject;
    this.#place = place;
    this.#refreshMs = refreshMs;
    this.#streams = new StreamCheck(subject);
    this.#history = new History(subject.plan, 'newest');
  }

  /** Gives the watcher for a new version of the pipeline. Under the same name, what has been seen is kept. */
  following(subject: Subject): Watcher {
    if (subject.plan.name !== this.#subject.plan.name) return new Watcher(subject, this.#place, this.#refreshMs);
    this.#subject = subject;
    this.#streams = new StreamCheck(subject);
    this.#history.plan = subject.plan;
    return this;
  }

  picture(): Promise<Picture> {
    const { clock } = this.#subject;
    if (this.#latest && clock.now() < this.#staleAt) return this.#latest;
    this.#staleAt = Infinity;
    this.#latest = this.#look().finally(() => {
      this.#staleAt = clock.now() + this.#refreshMs;
    });
    return this.#latest;
  }

  why(question: Question): Promise<Answer[]> {
    return why(this.#subject, question);
  }

  async #look(): Promise<Picture> {
    const looked = await survey(this.#subject, { budget: BUDGET, streams: this.#streams });
    const { status, snapshot } = looked;
    this.#takeNotes(looked);
    this.#history.seeHeads(snapshot, status.at);
    await this.#takeSetAside(looked);
    // A stack that has only just started has no state yet, which is no fault.
    const troubles = status.hasState ? await troublesOf(looked) : [];
    const hasNews = status.counts.read > 0 && status.conflicts.length === 0;
    const news = hasNews ? whySteps(looked, {}) : [];
    const answers = [...troubles, ...news, ...(status.counts.read === 0 ? [NOTHING_READ] : [])];
    return {
      ...this.#history.past(),
      place: this.#place,
      refreshMs: this.#refreshMs,
      status,
      answers,
      isTroubled: troubles.length > 0,
    };
  }

  #takeNotes({ snapshot, subject }: Survey): void {
    for (const [owner, { notes, version: current }] of snapshot.partitions(subject.plan)) {
      const taken = this.#notesTaken.get(owner) ?? 0;
      this.#notesTaken.set(owner, current);
      for (const [version, at, stage, start, end, timing, elements] of notes?.firings ?? [])
        if (version > taken) this.#history.seeFiring({ at, stage, start, end, timing, elements });
      for (const [version, at, output, start, end, timing, key, value] of notes?.results ?? []) {
        if (version > taken)
          this.#history.seeResult({ at, output, start, end, timing, key: readable(key), value: readable(value) });
      }
    }
  }

  async #takeSetAside({ snapshot, subject, status }: Survey): Promise<void> {
    for (const [owner, head] of snapshot.owners()) {
      const fresh: SetAside[] = [];
      let commits = 0;
      for await (const some of newestSetAside(
        subject.table,
        [owner, head],
        status.at,
        this.#setAsideTaken.get(owner),
      )) {
        fresh.push(...some.slice(0, SET_ASIDE_RECORDS));
        if (++commits === SET_ASIDE_COMMITS || fresh.length >= SET_ASIDE_RECORDS) break;
      }
      for (const record of fresh.reverse()) this.#history.seeSetAside(record);
      this.#setAsideTaken.set(owner, head.tails[SET_ASIDE_CHANNEL]?.[0] ?? 0);
    }
  }
}
