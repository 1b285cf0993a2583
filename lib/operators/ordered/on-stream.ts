import { formatTime } from '../../model/time.ts';
import type { Stage } from '../../runtime/graph.ts';
import type { OperatorContext, Progress } from '../context.ts';
import { isPutOff } from '../put-off.ts';
import type { OpenSlots } from '../state.ts';
import { inOrder, type OrderedElement } from './element.ts';
import { HANDLER_END, HANDLER_PREFIX, type Handler, type Logic } from './logic.ts';
import { Outbox } from './outbox.ts';
import { Results } from './results.ts';
import { type Due, dueElements, waitingName, waitingSlot } from './waiting.ts';

/** Small, since each key that changes costs a whole page. */
const PAGE_BYTES = 8000;
const READ_AHEAD = 500;
/** Of a commit's bytes: what is read of the waiting elements before any is taken. */
const SHARE_IN_LOT = 1 / 8;

/** Stored in a pass: how many of its elements have been dealt with, and the handler's cursor in the next due one. */
type Place = [done: number, cursor?: string];

/**
 * One commit of an ordered step. It takes the elements that the watermark has passed, then fires the timers that it has
 * passed, then stores the elements that must wait. It can end anywhere in that, and does at least one piece of work.
 */
export class OrderedCommit {
  readonly #logic: Logic;
  readonly #context: OperatorContext;
  readonly #slots: OpenSlots;
  readonly #results: Results;
  readonly #outbox: Outbox;
  readonly #handler: Handler;
  #done: number;
  #cursor: string | undefined;
  #hasWorked = false;

  constructor(stage: Stage, logic: Logic, context: OperatorContext) {
    this.#logic = logic;
    this.#context = context;
    const { state, budget } = context;
    // A key whose state spent the budget by itself would get one event a commit.
    const pay = (bytes: number): void => budget.spendBytes(Math.min(bytes, budget.limits.bytes / 2));
    this.#slots = state.open?.(PAGE_BYTES, pay) as OpenSlots;
    this.#results = new Results(stage, context);
    this.#outbox = new Outbox(stage, context, this.#slots, this.#results);
    this.#handler = logic.handler(this.#results.workOn(this.#slots));
    [this.#done, this.#cursor] = JSON.parse(context.resumeFrom ?? '[0]') as Place;
  }

  async run(messages: readonly OrderedElement[]): Promise<Progress> {
    const arrivals = messages.toSorted(inOrder);
    const isFinished =
      (await this.#takeDue(arrivals.slice(this.#done))) &&
      (await this.#fireTimers()) &&
      (await this.#store(arrivals.slice(this.#done)));
    this.#handler.flush?.();
    await this.#outbox.send();
    await this.#outbox.retry();
    this.#slots.close();
    const { doubt } = this.#outbox;
    const place: Place = this.#cursor === undefined ? [this.#done] : [this.#done, this.#cursor];
    const hasMore = !doubt && isPutOff(this.#context.state.timers);
    return { resumeFrom: isFinished ? undefined : JSON.stringify(place), doubt, hasMore };
  }

  /** Asked before each piece of work. */
  #mayGoOn(): boolean {
    const { budget } = this.#context;
    if (this.#hasWorked && budget.isSpent) return false;
    this.#hasWorked = true;
    budget.spendSlots(1);
    return true;
  }

  async #takeDue(arrivals: readonly OrderedElement[]): Promise<boolean> {
    const { watermark, budget } = this.#context;
    const [slots, handler] = [this.#slots, this.#handler];
    for await (const lot of dueElements(slots, arrivals, watermark, SHARE_IN_LOT * budget.limits.bytes)) {
      for (let index = 0; index < lot.length; ) {
        if (!this.#mayGoOn()) return false;
        const element = lot[index] as Due;
        const names = handler.namesFor(element, this.#cursor);
        if (!names.every((name) => slots.isLoaded(name))) {
          const ahead = lot.slice(index + 1, index + READ_AHEAD).flatMap((next) => handler.namesFor(next, undefined));
          await slots.load([...names, ...ahead], names.length);
        }
        this.#cursor = this.#isInTime(element) ? handler.take(element, this.#cursor) : undefined;
        if (this.#results.isFull) await this.#outbox.send();
        if (this.#cursor !== undefined) continue;
        if (element.name === undefined) this.#done++;
        else slots.delete(element.name);
        index++;
      }
    }
    return true;
  }

  /** Producers judge lateness against a watermark no lower than this stage's, except just after a change of pipeline. */
  #isInTime({ key, time, value }: OrderedElement): boolean {
    const { watermark } = this.#context.before;
    if (time >= watermark) return true;
    const reason = `it reached its step when the watermark there was at ${formatTime(watermark)}.`;
    this.#results.setAside('late', key, { reason, time, payload: JSON.stringify(value) });
    return false;
  }

  async #fireTimers(): Promise<boolean> {
    const { watermark } = this.#context;
    this.#handler.flush?.();
    for (let from: string | undefined = HANDLER_PREFIX; from !== undefined; ) {
      const { names, next } = await this.#slots.find(from, HANDLER_END, ({ eventTimer }) => eventTimer <= watermark);
      for (let index = 0; index < names.length; ) {
        if (!this.#mayGoOn()) return false;
        if (this.#handler.fire(names[index] as string, watermark)) index++;
        if (this.#results.isFull) await this.#outbox.send();
      }
      from = next;
    }
    return true;
  }

  async #store(arrivals: readonly OrderedElement[]): Promise<boolean> {
    const names = arrivals.map(waitingName);
    for (const [index, name] of names.entries()) {
      if (!this.#mayGoOn()) return false;
      if (!this.#slots.isLoaded(name)) await this.#slots.load(names.slice(index, index + READ_AHEAD), 1);
      this.#slots.set(name, waitingSlot(arrivals[index] as OrderedElement, this.#logic));
      this.#done++;
    }
    return true;
  }
}
