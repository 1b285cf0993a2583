import { messageOf } from '../model/errors.ts';
import { append, batchesOf } from '../model/maps.ts';
import { SECOND } from '../model/time.ts';
import { announce } from './announce.ts';
import { digest } from './bundle/ids.ts';
import { toPayload } from './bundle/panes.ts';
import { Yield } from './bundle/yield.ts';
import { addCounts } from './counters.ts';
import { appendYield, decodeOutput, type OutputRow } from './entries.ts';
import { type DeliveryCursor, type DeliveryHead, deliveryOwner, outputChannel, type ProducerHead } from './heads.ts';
import type { Outgoing } from './ports.ts';
import type { TriggerRuntime } from './runtime.ts';
import { writeToSink } from './sink-write.ts';
import { caretakerOf, type Snapshot } from './snapshot.ts';
import { Attempt } from './storage/attempt.ts';
import { type Entry, entryText, type Link, NO_ENTRY, readLog } from './storage/log.ts';

const ELEMENTS_PER_WRITE = 500;
/** What a Kinesis shard takes in a few seconds, far within a write's timeout. */
const CHARACTERS_PER_WRITE = 2 * 2 ** 20;
/** Bounds what is sent twice after a crash. */
const COMMIT_EVERY_MS = 5 * SECOND;
/** Bounds the memory that one load takes. */
const MAX_LOAD_CHARACTERS = 32 * 2 ** 20;

/** The elements of one write to a sink that gathers them. It is committed first, so that a retry has the same ones. */
interface Load {
  readonly id: string;
  /** By producer: the last entry in it. */
  readonly until: Readonly<Record<string, Link>>;
  /** Whether more were waiting than it could take. */
  readonly full: boolean;
}

/** This shape is stored. */
interface LoadingHead extends DeliveryHead {
  readonly load?: Load;
  /** When the last load was tried, unless that left a backlog. */
  readonly loadedAt?: number;
}

type Producers = readonly (readonly [owner: string, head: ProducerHead])[];

/** The producers with elements for `output` that `partition` has yet to deliver. */
export function undeliveredProducers(
  { plan }: Pick<TriggerRuntime, 'plan'>,
  snapshot: Snapshot,
  output: string,
  partition: number,
): [string, ProducerHead][] {
  const { cursors } = snapshot.delivery(output, partition);
  return snapshot
    .producers()
    .filter(([owner]) => caretakerOf(owner, plan) === partition)
    .filter(([owner, head]) => (head.tails[outputChannel(output)]?.[0] ?? 0) > (cursors[owner]?.[0] ?? 0));
}

/** Sends committed elements to an output's sink, then moves the cursor. Gives whether more are waiting. */
export async function deliver(
  runtime: TriggerRuntime,
  snapshot: Snapshot,
  output: string,
  partition: number,
  deadline: number,
): Promise<boolean> {
  const producers = undeliveredProducers(runtime, snapshot, output, partition);
  if (producers.length === 0) return false;
  const newTurn = (): DeliveryTurn => new DeliveryTurn(runtime, snapshot, output, partition);
  const { load, loadedAt, failure }: LoadingHead = snapshot.delivery(output, partition);
  const { everyMs } = runtime.sinkOf(output);
  if (everyMs === undefined && !load) return newTurn().sendSlices(producers, deadline);

  // A failed load waits its turn too, since each try may count against a quota.
  const isDue = (load && !failure) || Math.abs(runtime.clock.now() - (loadedAt ?? -Infinity)) >= (everyMs ?? 0);
  if (!isDue || !(load || (await newTurn().planLoad(producers)))) return false;
  return newTurn().sendLoad();
}

/** One try at moving an output's delivery head on. */
class DeliveryTurn {
  readonly #runtime: TriggerRuntime;
  readonly #snapshot: Snapshot;
  readonly #output: string;
  readonly #base: LoadingHead;
  readonly #attempt: Attempt<LoadingHead>;
  readonly #cursors: Record<string, DeliveryCursor>;
  readonly #result = new Yield();
  #delivered = 0;
  #failure: DeliveryHead['failure'];

  constructor(runtime: TriggerRuntime, snapshot: Snapshot, output: string, partition: number) {
    this.#runtime = runtime;
    this.#snapshot = snapshot;
    this.#output = output;
    this.#base = snapshot.delivery(output, partition);
    this.#attempt = new Attempt(runtime.table, deliveryOwner(output, partition), this.#base);
    this.#cursors = { ...this.#base.cursors };
  }

  /** Gives whether more are waiting. */
  async sendSlices(producers: Producers, deadline: number): Promise<boolean> {
    const stopAt = Math.min(deadline, this.#runtime.clock.now() + COMMIT_EVERY_MS);
    const finished = await this.#attempt.unlessOvertaken(async () => {
      let all = true;
      // Each producer gets a turn, so that one with an endless backlog starves no other.
      for (const [owner, head] of producers)
        if (!this.#failure && !(await this.#sendLog(owner, this.#tailOf(head), stopAt))) all = false;
      return all;
    });
    const unchanged = this.#failure && this.#base.failure && this.#delivered + this.#result.setAside.length === 0;
    if (finished === undefined || unchanged) return false;
    return (await this.#commit({})) && !finished && !this.#failure;
  }

  /** Gives whether the plan was committed. */
  async planLoad(producers: Producers): Promise<boolean> {
    const until: Record<string, Link> = {};
    let full = false;
    const planned = await this.#attempt.unlessOvertaken(async () => {
      for (const [owner, head] of producers) {
        let characters = 0;
        for await (const entry of this.#entries(owner, this.#tailOf(head))) {
          until[owner] = entry.link;
          characters += entryText(entry).length;
          if (characters >= MAX_LOAD_CHARACTERS / producers.length) break;
        }
        full ||= until[owner]?.[0] !== this.#tailOf(head)[0];
      }
      return true;
    });
    if (!planned) return false;
    const head = await this.#attempt.commit({ load: { id: this.#idOf(until), until, full }, failure: undefined });
    this.#snapshot.update(this.#attempt.owner, head);
    return head !== undefined;
  }

  /** Gives whether more are waiting. */
  async sendLoad(): Promise<boolean> {
    const load = this.#base.load as Load;
    const elements: Outgoing[] = [];
    const entries = await this.#attempt.unlessOvertaken(async () => {
      const read: Entry[] = [];
      for (const [owner, last] of Object.entries(load.until)) {
        let offset = this.#cursors[owner]?.[1] ?? 0;
        for await (const entry of this.#entries(owner, last)) {
          append(elements, rowsIn(entry).slice(offset).map(decodeOutput));
          read.push(entry);
          offset = 0;
        }
      }
      return read;
    });
    if (!entries) return false;
    const loadedAt = this.#runtime.clock.now();
    if (!(await this.#write(elements, load.id))) {
      await this.#commit({ loadedAt });
      return false;
    }
    for (const [owner, [version]] of Object.entries(load.until)) this.#cursors[owner] = [version, 0];
    for (const entry of entries) this.#attempt.discard(entry.garbage);
    return (await this.#commit({ load: undefined, loadedAt: load.full ? undefined : loadedAt })) && load.full;
  }

  /** Gives whether it got to the end. */
  async #sendLog(owner: string, tail: Link, stopAt: number): Promise<boolean> {
    let [version, offset] = this.#cursors[owner] ?? [0, 0];
    for await (const entry of this.#entries(owner, tail)) {
      const rows = rowsIn(entry);
      for (const slice of slicesFrom(rows, offset)) {
        const elements = slice.map(decodeOutput);
        if (!(await this.#write(elements, this.#idOf([owner, entry.link, offset])))) return false;
        offset += elements.length;
        this.#cursors[owner] = offset < rows.length ? [version, offset] : [entry.link[0], 0];
        if (offset === rows.length) this.#attempt.discard(entry.garbage);
        if (this.#runtime.clock.now() >= stopAt) return false;
      }
      [version, offset] = [entry.link[0], 0];
    }
    return true;
  }

  #tailOf(head: ProducerHead): Link {
    return head.tails[outputChannel(this.#output)] ?? NO_ENTRY;
  }

  #entries(owner: string, last: Link): AsyncGenerator<Entry> {
    return readLog(this.#runtime.table, owner, outputChannel(this.#output), this.#cursors[owner]?.[0] ?? 0, last);
  }

  /** A link holds a random attempt id, so two stages of one pipeline never share an id. */
  #idOf(place: unknown): string {
    const text = JSON.stringify([this.#runtime.plan.name, this.#output, place]);
    // Athena skips names that start with an underscore.
    return Buffer.from(digest(text), 'base64url').toString('hex');
  }

  /** Gives whether the sink took or refused every element. */
  async #write(elements: readonly Outgoing[], id: string): Promise<boolean> {
    const { clock, monitor } = this.#runtime;
    const output = this.#output;
    let refused: [Outgoing, string][];
    try {
      refused = await writeToSink(this.#runtime.sinkOf(output), clock, elements, id);
    } catch (error) {
      this.#failure = { since: this.#base.failure?.since ?? clock.now(), message: messageOf(error).slice(0, 500) };
      monitor.count('DeliveryFailures', 1);
      monitor.error(`Output '${output}' failed. Its elements are kept and will be sent again.`, { ...this.#failure });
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

  async #commit(changes: Partial<LoadingHead>): Promise<boolean> {
    const { table, monitor } = this.#runtime;
    appendYield(this.#runtime, this.#attempt, this.#result, {});
    const head = await this.#attempt.commit({
      ...changes,
      cursors: await this.#snapshot.withoutForgotten(table, this.#cursors),
      counters: addCounts(this.#base.counters, this.#result.counters),
      failure: this.#failure,
      delivered: this.#base.delivered + this.#delivered,
    });
    this.#snapshot.update(this.#attempt.owner, head);
    if (head) announce(monitor, this.#result);
    if (head && this.#delivered > 0) monitor.count('ElementsDelivered', this.#delivered);
    return head !== undefined;
  }
}

function rowsIn(entry: Entry): OutputRow[] {
  return JSON.parse(entryText(entry));
}

/** A write's id names where it starts, so the same start must always give the same rows. */
function slicesFrom(rows: readonly OutputRow[], offset: number): OutputRow[][] {
  const limits = { bytes: CHARACTERS_PER_WRITE, count: ELEMENTS_PER_WRITE };
  return batchesOf(rows.slice(offset), (row) => JSON.stringify(row).length, limits);
}
