import { append } from '../../model/maps.ts';
import { END_OF_TIME, SECOND } from '../../model/time.ts';
import type { OrderingOperator } from '../../operators/operator.ts';
import type { Front, Ordering, PendingTimer, Range, WaitingElement } from '../../operators/ordering.ts';
import type { Slot } from '../../operators/state.ts';
import type { PartitionHead, StageTask } from '../../runners/streaming/state/heads.ts';
import { stageStateIn } from '../../runners/streaming/state/snapshot.ts';
import { EVERY_KEY, type Message } from '../../runtime/graph.ts';
import { readRange, type Tree } from './read-range.ts';

/** Which of a step's elements and timers are of interest. By default, all. */
export interface Focus {
  /** Key texts. */
  readonly keys?: readonly string[];
  /** An event time. */
  readonly at?: number;
}

/** The event times that a question about `at` covers. One that is typed to the second means all of that second. */
export function timesAround({ windowing }: Ordering<Message>, at: number): Range<number> {
  const [first, ...rest] = windowing?.assign(at) ?? [{ start: at, end: at + (at % SECOND === 0 ? SECOND : 1) }];
  return first ? [first.start, (rest.at(-1) ?? first).end] : [at, at + 1];
}

export interface Waiting {
  stored: number;
  inLogs: number;
}

/** What an ordered step holds in one partition. It keeps counts and the first of each kind, so its size is fixed. */
export class HeldInOrder {
  readonly own: Waiting = { stored: 0, inLogs: 0 };
  /** Those that serve every key, of which each partition has a copy. */
  readonly copies: Waiting = { stored: 0, inLogs: 0 };
  oldest: WaitingElement | undefined;
  kept = 0;
  withTimers = 0;
  nextTimer: PendingTimer | undefined;
  /** Set if slots with timers were left unread: the earliest time of those. */
  timersUnreadFrom: number | undefined;
  putOff = 0;
  /** Which counts are not exact, because there was more than the allowance. */
  readonly isCutShort = { waiting: false, putOff: false };

  readonly #ordering: Ordering<Message>;
  readonly #focus: Focus;
  readonly #times: Range<number> | undefined;
  readonly #watermark: number;
  /** What a pass has left of this step, if anything. */
  readonly #task: StageTask | undefined;
  readonly #inPass: Message[] = [];

  constructor({ id, ordering }: OrderingOperator, head: PartitionHead, focus: Focus) {
    this.#watermark = stageStateIn(head, id).watermark;
    this.#task = head.pass?.tasks[id];
    this.#ordering = ordering;
    this.#focus = focus;
    const times = focus.at === undefined ? undefined : timesAround(ordering, focus.at);
    // An element waits for the last millisecond of its window, so windows that end by `at` are left out.
    this.#times = times && [focus.at as number, times[1]];
  }

  async readPages(tree: Tree, allowance: number): Promise<void> {
    await this.#readWaiting(tree, allowance / 3);
    await this.#readKept(tree, allowance / 3);
    await this.#readPutOff(tree, allowance / 3);
  }

  /** The entries of a pass stay in the logs until it ends, though some of their messages have been taken. */
  addMessages(messages: readonly Message[], isInPass: boolean): void {
    if (isInPass) append(this.#inPass, messages);
    else for (const element of this.#ordering.untaken(messages)) this.#seeWaiting(element, 'inLogs');
  }

  /** Called after the logs have been read. */
  endPass(): void {
    const task = this.#task;
    const messages = this.#inPass.splice(0);
    for (const element of task ? this.#ordering.untaken(messages, task.from) : []) this.#seeWaiting(element, 'inLogs');
  }

  async #readWaiting(tree: Tree, allowance: number): Promise<void> {
    const ordering = this.#ordering;
    const { keys, at = -Infinity } = this.#focus;
    const front = await this.#readFront(tree);
    if (!front) return;
    // The front has the count, and says where the oldest is. To tell some from others, they must be read.
    const takesAll = keys === undefined && this.#times === undefined && !ordering.isShared;
    const until = takesAll && !this.#task ? front.dueAt : this.#times?.[1];
    const { unreadFrom } = await readRange(tree, ordering.waitingNames(until), {
      allowance,
      isWanted: ({ slots, eventTimer }) => slots > 1 || eventTimer > at,
      see: (_, slot) => {
        const elements = ordering.waitingIn(slot, this.#watermark, this.#task?.from);
        for (const element of elements) this.#seeWaiting(element, 'stored');
        return elements.length;
      },
    });
    if (takesAll) this.own.stored = front.count;
    else this.isCutShort.waiting = unreadFrom !== undefined;
  }

  async #readFront(tree: Tree): Promise<Front | undefined> {
    const fronts: Front[] = [];
    const see = (_: string, slot: Slot): number => fronts.push(this.#ordering.frontIn(slot));
    await readRange(tree, this.#ordering.frontNames, { allowance: Infinity, see });
    return fronts[0];
  }

  #seeWaiting(element: WaitingElement, place: keyof Waiting): void {
    const [from, before] = this.#times ?? [-Infinity, Infinity];
    if (!this.#hasKey(element.key) || element.dueAt <= from || element.dueAt > before) return;
    (element.key === EVERY_KEY ? this.copies : this.own)[place]++;
    if (!this.oldest || byTurn(element, this.oldest) < 0) this.oldest = element;
  }

  async #readKept(tree: Tree, allowance: number): Promise<void> {
    const { keys, at = -Infinity } = this.#focus;
    const { kept, isShared } = this.#ordering;
    for (const key of keys && !isShared ? new Set(keys) : [undefined]) {
      const { slots, unreadFrom } = await readRange(tree, this.#ordering.keptNames(key), {
        allowance,
        isWanted: ({ eventTimer }) => kept.timers !== undefined && eventTimer < END_OF_TIME,
        see: (name, slot) => {
          const timer = kept.timers?.of(name, slot).find(({ time }) => time >= at);
          if (!timer) return 1;
          this.withTimers++;
          if (timer.time < (this.nextTimer?.time ?? Infinity)) this.nextTimer = timer;
          return 1;
        },
      });
      this.kept += slots;
      if (unreadFrom !== undefined) this.timersUnreadFrom = Math.min(unreadFrom - 1, this.timersUnreadFrom ?? Infinity);
    }
  }

  async #readPutOff(tree: Tree, allowance: number): Promise<void> {
    const { unreadFrom } = await readRange(tree, this.#ordering.putOffNames, {
      allowance,
      see: (_, slot) => {
        const results = this.#ordering.putOffIn(slot);
        this.putOff += results.filter(({ key }) => key === undefined || this.#hasKey(key)).length;
        return results.length;
      },
    });
    this.isCutShort.putOff = unreadFrom !== undefined;
  }

  #hasKey(key: string): boolean {
    return this.#focus.keys?.includes(key) ?? true;
  }
}

export const byTurn = (a: WaitingElement, b: WaitingElement): number => a.dueAt - b.dueAt || a.time - b.time;
