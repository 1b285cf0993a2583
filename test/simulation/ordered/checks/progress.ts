import { Deadlines } from '../../timed/checks/deadlines.ts';
import { firingBoundOf } from '../../timed/checks/firing-bound.ts';
import { rejectedTimes, textOfDelivered, without } from './rows.ts';

const SCHEDULE_MS = 60_000;

const stepsUpTo = (source) => (source.kind === 'input' ? [] : [source, ...source.sources.flatMap(stepsUpTo)]);

/** A `withSide` gives rows when their window ends, so the steps after it wait for that. */
function heldMsOf({ sources = [] }) {
  return Math.max(
    0,
    ...sources.map((source) => heldMsOf(source) + (source.kind === 'withSide' ? source.windows.sizeMs : 0)),
  );
}

/** Holds each row that the loops give to the table of docs/guarantees.md, in which an ordered step is like a grouping. */
export class Progress extends Deadlines {
  /** When the backlog that the faults left in the partitions' logs had been merged. `Logs` bounds that. */
  #mergedAt = Infinity;
  #stoppedAt = Infinity;
  #sim;

  constructor(sim) {
    super(sim);
    this.#sim = sim;
  }

  /** Rows are owed by the loops, and not record by record. */
  seeRecord() {}

  seeDelivery(name, { value: { firedAt }, deliveredAt }) {
    // The last fault may kill a run as it starts, and then nothing is delivered until the next.
    const from = firedAt < this.recoveredAt ? this.recoveredAt + SCHEDULE_MS : firedAt;
    const lateByMs = deliveredAt - this.deliveryDueAt({ name }, from);
    if (lateByMs > 0 && deliveredAt < this.#stoppedAt)
      this.fail(`a row of '${name}' that fired at ${this.show(firedAt)} was delivered`, lateByMs);
  }

  check() {
    const { loop, logs } = this.#sim;
    this.checkReading();
    if (this.recoveredAt < Infinity && !logs.holdsFrom(this.recoveredAt))
      this.#mergedAt = Math.min(this.#mergedAt, loop.now);
  }

  /** Time is about to jump, with the trigger function off. */
  stop() {
    this.#stoppedAt = this.#sim.loop.now;
  }

  /** The rows up to `until` that are neither delivered nor set aside, each with how far it is past its bound. */
  owed(expected, setAside, until) {
    const { loop, sinks } = this.#sim;
    return [...expected].flatMap(([stage, { rows }]) => {
      const sink = sinks.get(stage.name);
      const due = rows.filter(({ time }) => this.onTheClock(time) <= until);
      const good = sink.healthyFrom === Infinity ? [] : due.filter(({ isBad }) => !isBad);
      const dueAt = this.#dueAtOf(expected, stage);
      return [
        ...without(good, sink.elements.map(textOfDelivered), ({ text }) => text),
        ...without(
          due.filter(({ isBad }) => isBad),
          rejectedTimes(setAside, stage),
          ({ time }) => time,
        ),
      ].map((row) => ({
        what: `${this.#describe(stage, row)} has not come,`,
        lateByMs: loop.now - this.deliveryDueAt(stage, dueAt(row)),
      }));
    });
  }

  /** Call it once every row has been delivered. */
  checkFirings(expected) {
    for (const [stage, { rows }] of expected) {
      const { elements } = this.#sim.sinks.get(stage.name);
      const firings = new Map(elements.map((element) => [textOfDelivered(element), element.value.firedAt]));
      const dueAt = this.#dueAtOf(expected, stage);
      for (const row of rows) {
        const lateByMs = Math.min(firings.get(row.text), this.#stoppedAt) - dueAt(row);
        if (lateByMs > 0) this.fail(`${this.#describe(stage, row)} fired`, lateByMs);
      }
    }
  }

  #dueAtOf(expected, stage) {
    const bound = firingBoundOf(this.#sim, stage, heldMsOf(stage));
    const caughtUpAt = this.#mergedAt + (this.caughtUpAt - this.recoveredAt || 0);
    const doubtEndsAt = Math.max(...stepsUpTo(stage).map((step) => this.#doubtEndsAt(expected.get(step).rows)));
    return ({ endsAt }) =>
      this.firingDueAt(
        bound,
        { endsAt: Math.max(this.onTheClock(endsAt), doubtEndsAt), knownAt: -Infinity },
        caughtUpAt,
      );
  }

  /** Rows wait on purpose while a `mapBatch` has failed and no row has come since. */
  #doubtEndsAt(rows) {
    const bad = rows.filter(({ isBad }) => isBad);
    if (bad.length === 0) return -Infinity;
    const after = Math.max(this.#mergedAt, ...bad.map(({ endsAt }) => endsAt));
    return Math.min(...rows.filter(({ endsAt }) => endsAt > after).map(({ endsAt }) => endsAt));
  }

  #describe({ name, kind }, { text, endsAt, isBad }) {
    return `the ${isBad ? 'bad ' : ''}row ${text.slice(0, 200)} of ${kind} '${name}', which is ready at ${this.show(endsAt)},`;
  }
}
