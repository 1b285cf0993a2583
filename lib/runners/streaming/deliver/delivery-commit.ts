import { messageOf } from '../../../model/errors.ts';
import { MINUTE } from '../../../model/time.ts';
import { BundleOutput } from '../../../runtime/bundle-output.ts';
import { addCounts } from '../../../runtime/counters.ts';
import { digest } from '../../../runtime/ids.ts';
import { decodeOutput, type Outgoing, type OutputRow } from '../../../runtime/output-rows.ts';
import { toPayload } from '../../../runtime/set-aside.ts';
import { announce } from '../announce.ts';
import { Attempt } from '../state/attempt.ts';
import { appendOutput } from '../state/entries.ts';
import { type DeliveryCursor, type DeliveryHead, deliveryOwner } from '../state/heads.ts';
import type { TriggerRuntime } from '../state/runtime.ts';
import type { Snapshot } from '../state/snapshot.ts';
import type { DeliveryBudget } from './delivery-budget.ts';
import type { OutputEntry } from './outbox.ts';
import { writeToSink } from './sink-write.ts';

/** One output's delivery, for one partition. */
export interface Route {
  readonly runtime: TriggerRuntime;
  readonly snapshot: Snapshot;
  readonly output: string;
  readonly partition: number;
  readonly budget: DeliveryBudget;
}

/** Some writes to a sink, and the commit that records them. */
export class DeliveryCommit {
  readonly base: DeliveryHead;
  readonly attempt: Attempt<DeliveryHead>;
  readonly cursors: Record<string, DeliveryCursor>;
  failure: DeliveryHead['failure'];
  /** Whether another run committed first. */
  hasLost = false;
  readonly #route: Route;
  readonly #result = new BundleOutput();
  #delivered = 0;

  constructor(route: Route) {
    const { runtime, snapshot, output, partition } = route;
    this.#route = route;
    this.base = snapshot.delivery(output, partition);
    this.attempt = new Attempt(runtime.table, deliveryOwner(output, partition), this.base);
    this.cursors = { ...this.base.cursors };
  }

  /** Whether a commit would only say again that the sink is failing. */
  get onlyRepeatsFailure(): boolean {
    const { failure, servedAt = -Infinity } = this.base;
    const sentNothing = this.#delivered + this.#result.setAside.length === 0;
    return Boolean(failure && this.failure) && sentNothing && this.#route.runtime.clock.now() - servedAt < MINUTE;
  }

  /** A link holds a random attempt id, so two stages of one pipeline never share an id. */
  idOf(place: unknown): string {
    const text = JSON.stringify([this.#route.runtime.plan.name, this.#route.output, place]);
    // Athena skips names that start with an underscore.
    return Buffer.from(digest(text), 'base64url').toString('hex');
  }

  /** Gives whether the sink took or refused every element. */
  async write(rows: readonly OutputRow[], id: string): Promise<boolean> {
    const { runtime, output, budget } = this.#route;
    const { clock, monitor } = runtime;
    const elements = rows.map(decodeOutput);
    let refused: [Outgoing, string][];
    try {
      refused = await budget.timeWrite(() => writeToSink(runtime.sinkOf(output), clock, elements, id));
    } catch (error) {
      this.failure = { since: this.base.failure?.since ?? clock.now(), message: messageOf(error).slice(0, 500) };
      monitor.count('DeliveryFailures', 1);
      monitor.error(`Output '${output}' failed. Its elements are kept and will be sent again.`, { ...this.failure });
      return false;
    }
    for (const [{ id, time, value }, reason] of refused)
      this.#result.setPaneAside({
        kind: 'rejected',
        reason,
        position: { output, id },
        time,
        payload: toPayload(value),
      });
    this.#delivered += elements.length - refused.length;
    return true;
  }

  /** Moves a producer's cursor past entries that have gone. */
  pass(owner: string, entries: readonly OutputEntry[]): void {
    for (const { link, garbage } of entries) {
      this.cursors[owner] = [link[0], 0];
      this.attempt.discard(garbage);
    }
  }

  /** False if another run committed first. */
  async commit(changes: Partial<DeliveryHead>): Promise<boolean> {
    const { runtime, snapshot } = this.#route;
    const { table, monitor, clock } = runtime;
    appendOutput(runtime, this.attempt, this.#result, {});
    const head = await this.attempt.commit({
      ...changes,
      cursors: await snapshot.withoutForgotten(table, this.cursors),
      counters: addCounts(this.base.counters, this.#result.counters),
      failure: this.failure,
      delivered: this.base.delivered + this.#delivered,
      servedAt: clock.now(),
    });
    snapshot.update(this.attempt.owner, head);
    if (head) announce(monitor, this.#result);
    if (head && this.#delivered > 0) monitor.count('ElementsDelivered', this.#delivered);
    this.hasLost = head === undefined;
    return !this.hasLost;
  }
}
