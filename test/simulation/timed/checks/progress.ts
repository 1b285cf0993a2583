import { passesOn, SESSION_EPOCH_MS, SPOILS_PANE, tokenOfPane } from '../generate/blueprint.ts';
import { Deadlines } from './deadlines.ts';
import { firingBoundOf, longestSessionMs } from './firing-bound.ts';
import { absorbedBy, mayMiss, placeOf, windowsAt, windowsOfPane } from './lateness.ts';

/** Keeps a debt for each element that a pane must come to hold, and fails when one is paid late or not at all. */
export class Progress extends Deadlines {
  #sim;
  /** By stage name: the stage, `debts` and `paid` by place and token, and each window's newest debts downstream. */
  #accounts;

  constructor(sim) {
    super(sim);
    this.#sim = sim;
    const newAccount = (stage) => ({
      stage,
      bound: firingBoundOf(sim, stage),
      debts: new Map(),
      paid: new Map(),
      excused: new Set(),
      passed: new Map(),
    });
    this.#accounts = new Map(sim.blueprint.stages.map((stage) => [stage.name, newAccount(stage)]));
  }

  seeRecord(input, { facts, arrival }) {
    if (facts.flaw || facts.isTooOld) return;
    for (const account of this.#readersOf(input)) {
      const { stage, debts } = account;
      for (const window of windowsAt(stage, facts.time)) {
        // Either copy may be the one that counts, and the later one may be too late for this window.
        if (facts.token.includes('again')) {
          if (!facts.isSurelyInTime) debts.delete(debtName(stage, window, facts.token));
        } else if (facts.watermark.most < window.end + stage.latenessMs) {
          this.#owe(account, window, facts.token, facts.time, arrival + this.#sim.world.batchWindowMs);
        }
        if (stage.hasBadPanes && facts.token.endsWith(SPOILS_PANE)) account.excused.add(placeOf(stage, window));
      }
    }
  }

  /** For elements whose accumulator was refused, and so is set aside. */
  excuse(stage, tokens) {
    for (const token of tokens) this.#accounts.get(stage.name).excused.add(originalOf(token));
  }

  seeDelivery(output, { value, window, time, pane, deliveredAt }) {
    const account = this.#accounts.get(output);
    const { stage, paid } = account;
    const { firedAt } = value;
    const lateByMs = deliveredAt - this.deliveryDueAt(stage, firedAt);
    if (lateByMs > 0) this.fail(`a pane of '${output}' that fired at ${this.show(firedAt)} was delivered`, lateByMs);
    for (const token of value.tokens) {
      const name = debtName(stage, window, token);
      if (!paid.has(name)) paid.set(name, firedAt);
      this.#settle(account, name);
    }
    if (stage.kind === 'group') this.#passOn(account, { ...pane, ...value, window, time });
  }

  /** Throws if something is overdue. */
  check() {
    const { now } = this.#sim.loop;
    this.checkReading();
    for (const { stage, debt } of this.#openDebts()) {
      const lateByMs = now - this.deliveryDueAt(stage, this.#firingDueAt(stage, debt));
      if (lateByMs > 0)
        this.fail(`${this.#describe(stage, debt)} has not come, and may have been set aside or lost,`, lateByMs);
    }
  }

  /** Whether a healthy sink still lacks a pane whose window had ended by `time`. */
  owesFrom(time) {
    for (const { stage, debt } of this.#openDebts()) {
      const isBroken = this.#sim.sinks.get(stage.name).healthyFrom === Infinity;
      if (!isBroken && Math.max(debt.endsAt, debt.knownAt) <= time) return true;
    }
    return false;
  }

  *#openDebts() {
    for (const { stage, debts, excused } of this.#accounts.values()) {
      for (const [name, debt] of debts) {
        if (excused.has(debt.token) || excused.has(debt.place)) debts.delete(name);
        else yield { stage, debt };
      }
    }
  }

  #readersOf(source) {
    return [...this.#accounts.values()].filter(({ stage }) => stage.sources.includes(source));
  }

  /** A pane is owed to the groupings after it, in place of those that it revises. */
  #passOn({ stage: upstream, passed }, pane) {
    const nameOf = ({ start, end }) => `${pane.key} ${start} ${end}`;
    const windows = upstream.mode === 'accumulating' ? [pane.window, ...pane.replaces] : [];
    const revised = windows.flatMap((window) => passed.get(nameOf(window)) ?? []);
    for (const [debts, name] of revised.flatMap(({ owed }) => owed)) debts.delete(name);
    pane.absorbed = absorbedBy(upstream, pane, revised);
    const token = tokenOfPane(upstream, pane.key, pane.window, pane.index);
    const owed = [];
    for (const account of passesOn(upstream, pane.n) ? this.#readersOf(upstream) : []) {
      for (const window of windowsOfPane(account.stage, pane)) {
        if (mayMiss(upstream, pane, account.stage, window)) continue;
        owed.push([account.debts, this.#owe(account, window, token, pane.time, pane.firedAt)]);
      }
    }
    passed.set(nameOf(pane.window), { owed, absorbed: pane.absorbed });
  }

  #owe(account, window, token, time, knownAt) {
    const { stage } = account;
    const sessionEnd = time - (time % SESSION_EPOCH_MS) + longestSessionMs(stage);
    const end = stage.kind === 'copy' ? -Infinity : stage.windows.kind === 'sessions' ? sessionEnd : window.end;
    const endsAt = this.onTheClock(end);
    const name = debtName(stage, window, token);
    account.debts.set(name, { token, place: placeOf(stage, window), endsAt, knownAt });
    this.#settle(account, name);
    return name;
  }

  #settle({ stage, debts, paid }, name) {
    if (!debts.has(name) || !paid.has(name)) return;
    const lateByMs = paid.get(name) - this.#firingDueAt(stage, debts.get(name));
    if (lateByMs > 0) this.fail(`${this.#describe(stage, debts.get(name))} fired`, lateByMs);
    debts.delete(name);
  }

  #firingDueAt(stage, debt) {
    return this.firingDueAt(this.#accounts.get(stage.name).bound, debt);
  }

  #describe(stage, { token, endsAt }) {
    return `the pane of '${stage.name}' with ${token}, whose window ends at ${this.show(endsAt)},`;
  }
}

const originalOf = (token) => token.replace(' again', '');
const debtName = (stage, window, token) => `${placeOf(stage, window)} ${originalOf(token)}`;
