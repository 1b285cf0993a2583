import { append, batchesOf } from '../../../model/maps.ts';
import type { OutputRow } from '../../../runtime/output-rows.ts';
import { type Load, partitionOwner } from '../state/heads.ts';
import type { Link } from '../state/log.ts';
import { DeliveryCommit, type Route } from './delivery-commit.ts';
import { Outbox, type OutputEntry, undeliveredProducers } from './outbox.ts';

// A write that comes again must have the same id and the same elements. So an entry goes either alone, where the
// committed head says that it must, or in a load that is committed before it is sent.

const ELEMENTS_PER_WRITE = 500;
/** What a Kinesis shard takes in a few seconds, far within a write's timeout. */
const CHARACTERS_PER_WRITE = 2 * 2 ** 20;
const WRITE = { count: ELEMENTS_PER_WRITE, bytes: CHARACTERS_PER_WRITE };
/** For a sink that gathers elements. It bounds the memory that one load takes. */
const PERIODIC_LOAD = { count: Infinity, bytes: 32 * 2 ** 20 };

type Limits = typeof WRITE;

/** Takes a partition's turn at an output's sink. Gives whether more is waiting that this run could send. */
export async function deliver(route: Route): Promise<boolean> {
  const { runtime, snapshot, output, partition, budget } = route;
  const producers = undeliveredProducers(runtime, snapshot, output, partition);
  if (producers.length === 0 || !budget.hasTime) return false;
  const head = snapshot.delivery(output, partition);
  const { everyMs } = runtime.sinkOf(output);
  // A failed load waits its turn too, since each try may count against a quota.
  const waitedMs = Math.abs(runtime.clock.now() - (head.loadedAt ?? -Infinity));
  if (everyMs !== undefined && waitedMs < everyMs && (!head.load || head.failure)) return false;

  budget.startTurn(partition);
  const outbox = new Outbox(
    runtime.table,
    output,
    head,
    producers,
    (everyMs === undefined ? WRITE : PERIODIC_LOAD).bytes,
  );
  const step = everyMs === undefined ? sendAtOnce : sendPeriodically;
  while (budget.mayWrite) {
    const delivery = new DeliveryCommit(route);
    const goesOn = await delivery.attempt.unlessOvertaken(() => step(route, delivery, outbox));
    // A run that got there first may be about to end, and may not have seen the newest entries.
    if (!goesOn) return goesOn === undefined || delivery.hasLost;
  }
  return budget.hasTime;
}

/** Sends what the head allows, and commits that with the next load. Gives whether to go on. */
async function sendAtOnce(route: Route, delivery: DeliveryCommit, outbox: Outbox): Promise<boolean> {
  const own = partitionOwner(route.partition);
  const { load, cursors, lastServed } = delivery.base;
  if (load && !(await sendLoad(delivery, outbox, load))) {
    if (!delivery.onlyRepeatsFailure) await delivery.commit({});
    return false;
  }
  // A partition's panes mostly come one entry at a time, which then costs no commit for a plan.
  const hasOwnFirst = (): boolean => outbox.has(own) && delivery.cursors[own]?.[0] === cursors[own]?.[0];
  if (hasOwnFirst()) await sendAlone(route, delivery, outbox, own);

  const planned = delivery.failure || hasOwnFirst() ? undefined : await planLoad(route, delivery, outbox, WRITE);
  if (delivery.onlyRepeatsFailure) return false;
  const changes = { load: planned?.load, loadedAt: undefined, lastServed: planned?.lastServed ?? lastServed };
  return (await delivery.commit(changes)) && !delivery.failure && outbox.producersAfter().length > 0;
}

/** Plans a load or sends it. Gives whether to go on. */
async function sendPeriodically(route: Route, delivery: DeliveryCommit, outbox: Outbox): Promise<boolean> {
  const { load } = delivery.base;
  if (!load) {
    const planned = await planLoad(route, delivery, outbox, PERIODIC_LOAD);
    return planned.load !== undefined && delivery.commit(planned);
  }
  const loadedAt = route.runtime.clock.now();
  // What gathered while a load was failing has waited long enough.
  const goesOn = load.full || delivery.base.failure !== undefined;
  if (await sendLoad(delivery, outbox, load))
    return (await delivery.commit({ load: undefined, loadedAt: goesOn ? undefined : loadedAt })) && goesOn;
  await delivery.commit({ loadedAt });
  return false;
}

/** Goes round the producers until a load is full. An entry that is most of a write by itself is sent on the way. */
async function planLoad(
  route: Route,
  delivery: DeliveryCommit,
  outbox: Outbox,
  limits: Limits,
): Promise<{ load: Load | undefined; lastServed: string | undefined }> {
  const until: Record<string, Link> = {};
  const room = { ...limits };
  let { lastServed } = delivery.base;
  const close = (full: boolean): Awaited<ReturnType<typeof planLoad>> => {
    const isEmpty = Object.keys(until).length === 0 || delivery.failure;
    return { load: isEmpty ? undefined : { id: delivery.idOf(until), until, full }, lastServed };
  };
  const goesAlone = ({ rows, characters }: OutputEntry): boolean =>
    limits === WRITE && (2 * rows.length > limits.count || 2 * characters > limits.bytes);

  for (const owner of outbox.producersAfter(lastServed)) {
    const previous = lastServed;
    for (let index = 0, entry = await outbox.peek(owner); entry; entry = await outbox.peek(owner, ++index)) {
      if (goesAlone(entry)) {
        const isSent = index === 0 && route.budget.mayWrite;
        lastServed = isSent ? owner : previous;
        if (isSent && (await sendAlone(route, delivery, outbox, owner))) break;
        return close(true);
      }
      room.count -= entry.rows.length;
      room.bytes -= entry.characters;
      if ((room.count < 0 || room.bytes < 0) && Object.keys(until).length > 0) return close(true);
      until[owner] = entry.link;
      lastServed = owner;
    }
  }
  return close(false);
}

/** Gives whether the sink took it. */
async function sendLoad(delivery: DeliveryCommit, outbox: Outbox, { id, until }: Load): Promise<boolean> {
  const rows: OutputRow[] = [];
  const counts = new Map<string, number>();
  for (const [owner, [last]] of Object.entries(until)) {
    let [version, offset] = delivery.cursors[owner] ?? [0, 0];
    for (let index = 0; version < last; index++) {
      const entry = (await outbox.peek(owner, index)) as OutputEntry;
      append(rows, entry.rows.slice(offset));
      [version, offset] = [entry.link[0], 0];
      counts.set(owner, index + 1);
    }
  }
  if (!(await delivery.write(rows, id))) return false;
  for (const [owner, count] of counts) delivery.pass(owner, outbox.remove(owner, count));
  return true;
}

/** Sends a producer's next entry for as long as there is time. Gives whether all of it went. */
async function sendAlone({ budget }: Route, delivery: DeliveryCommit, outbox: Outbox, owner: string): Promise<boolean> {
  if (!budget.mayWrite) return false;
  const { link, rows } = (await outbox.peek(owner)) as OutputEntry;
  const [version, sent] = delivery.cursors[owner] ?? [0, 0];
  let offset = sent;
  // A write's id names where it starts, so the same start must always give the same rows.
  for (const slice of batchesOf(rows.slice(offset), (row) => JSON.stringify(row).length, WRITE)) {
    if (!budget.mayWrite || !(await delivery.write(slice, delivery.idOf([owner, link, offset])))) return false;
    offset += slice.length;
    delivery.cursors[owner] = [version, offset];
  }
  delivery.pass(owner, outbox.remove(owner, 1));
  return true;
}
