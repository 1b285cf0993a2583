import { formatTime } from '../../model/time.ts';
import type { Stage } from '../../runtime/graph.ts';
import type { OperatorContext, Progress } from '../context.ts';
import { isPutOff } from '../put-off.ts';
import type { OpenSlots } from '../state.ts';
import { inOrder, type OrderedElement } from './element.ts';
import { HANDLER_END, HANDLER_PREFIX, type Handler, type Logic } from './logic.ts';
import { Outbox } from './outbox.ts';
import { Results } from './results.ts';
import { bytesOf, type Due, nameOf, toBlocks, WaitingElements } from './waiting.ts';

/** Small, since each key that changes costs a whole page. */
const PAGE_BYTES = 8000;
const READ_AHEAD = 500;

/** How far a pass has got. This shape is stored. */
export interface Place {
  /** How many of its own elements have been dealt with. */
  done: number;
  /** The name of the last waiting element that it has taken. */
  after?: string;
  /** The handler's, in the next due element. */
  cursor?: string;
}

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
  readonly #place: Place;
  /** Waiting elements are paid for as they are taken, so that reading ahead cannot spend the budget. */
  #isReadingAhead = false;
  #hasWorked = false;

  constructor(stage: Stage, logic: Logic, context: OperatorContext) {
    this.#logic = logic;
    this.#context = context;
    const { state, budget } = context;
    // A key whose state spent the budget by itself would get one event a commit.
    const pay = (bytes: number): void =>
      budget.spendBytes(this.#isReadingAhead ? 0 : Math.min(bytes, budget.limits.bytes / 2));
    this.#slots = state.open?.(PAGE_BYTES, pay) as OpenSlots;
    this.#results = new Results(stage, context);
    this.#outbox = new Outbox(stage, context, this.#slots, this.#results);
    this.#handler = logic.handler(this.#results.workOn(this.#slots));
    this.#place = context.resumeFrom === undefined ? { done: 0 } : JSON.parse(context.resumeFrom);
  }

  async run(messages: readonly OrderedElement[]): Promise<Progress> {
    const arrivals = messages.toSorted(inOrder);
    const waiting = await WaitingElements.open(this.#slots, this.#logic, this.#context.budget.limits.bytes);
    const { mayDoubt } = this.#outbox;
    // Results that only lacked room go before new work, and within its pass, so that they never pile up.
    this.#hasWorked = !mayDoubt && isPutOff(this.#context.state.timers);
    if (this.#hasWorked) await this.#outbox.retry();
    const isFinished =
      (await this.#takeDue(waiting, arrivals.slice(this.#place.done))) &&
      (await this.#fireTimers()) &&
      (await this.#store(waiting, arrivals.slice(this.#place.done)));
    waiting.close();
    this.#handler.flush?.();
    await this.#outbox.send();
    if (mayDoubt) await this.#outbox.retry();
    this.#slots.close();
    const { doubt } = this.#outbox;
    const hasMore = !doubt && isPutOff(this.#context.state.timers);
    const isOver = isFinished && (mayDoubt || !hasMore);
    return { resumeFrom: isOver ? undefined : JSON.stringify(this.#place), doubt, hasMore };
  }

  /** Asked before each piece of work. */
  #mayGoOn(): boolean {
    const { budget } = this.#context;
    if (this.#hasWorked && budget.isSpent) return false;
    this.#hasWorked = true;
    budget.spendSlots(1);
    return true;
  }

  async #takeDue(waiting: WaitingElements, arrivals: readonly OrderedElement[]): Promise<boolean> {
    const { watermark, before } = this.#context;
    this.#isReadingAhead = true;
    for await (const lot of waiting.due(arrivals, { since: before.watermark, after: this.#place.after, watermark })) {
      this.#isReadingAhead = false;
      const taken = await this.#take(lot);
      for (const { block } of taken) block ? waiting.remove(block) : this.#place.done++;
      const last = taken.findLast(({ block }) => block);
      if (last) this.#place.after = nameOf(last);
      if (taken.length < lot.length) return false;
      this.#isReadingAhead = true;
    }
    this.#isReadingAhead = false;
    return true;
  }

  /** Gives those that it has finished with. */
  async #take(lot: readonly Due[]): Promise<readonly Due[]> {
    const [slots, handler, place] = [this.#slots, this.#handler, this.#place];
    let index = 0;
    while (index < lot.length && this.#mayGoOn()) {
      const element = lot[index] as Due;
      const names = handler.namesFor(element, place.cursor);
      if (!names.every((name) => slots.isLoaded(name))) {
        const ahead = lot.slice(index + 1, index + READ_AHEAD).flatMap((next) => handler.namesFor(next, undefined));
        await slots.load([...names, ...ahead], names.length);
      }
      place.cursor = this.#isInTime(element) ? handler.take(element, place.cursor) : undefined;
      if (this.#results.isFull) await this.#outbox.send();
      if (place.cursor !== undefined) continue;
      if (element.block) this.#context.budget.spendBytes(bytesOf(element));
      index++;
    }
    return lot.slice(0, index);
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

  async #store(waiting: WaitingElements, arrivals: readonly OrderedElement[]): Promise<boolean> {
    const blocks = toBlocks(arrivals);
    const names = blocks.map(([first]) => nameOf(first as OrderedElement));
    for (const [index, block] of blocks.entries()) {
      if (!this.#mayGoOn()) return false;
      if (!this.#slots.isLoaded(names[index] as string))
        await this.#slots.load(names.slice(index, index + READ_AHEAD), 1);
      waiting.add(block);
      this.#place.done += block.length;
    }
    return true;
  }
}
