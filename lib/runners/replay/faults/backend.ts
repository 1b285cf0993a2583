import { MeteredStore } from '../../../connectors/dynamodb/metered-store.ts';
import { toKinesisEvent } from '../../../connectors/kinesis/event.ts';
import { MemoryStore } from '../../../connectors/memory/store.ts';
import { toJson } from '../../../formats/json.ts';
import { messageOf, TidemarkError } from '../../../model/errors.ts';
import { DAY, END_OF_TIME, MINUTE, SECOND, START_OF_TIME } from '../../../model/time.ts';
import type { Input } from '../../../runtime/graph.ts';
import { SILENT_MONITOR, type Sink, type Store } from '../../streaming/ports.ts';
import { WATCHER } from '../../streaming/schedule/maintenance.ts';
import { type MaintenanceHead, maintenanceOwner } from '../../streaming/state/heads.ts';
import { Table } from '../../streaming/state/table.ts';
import type { BackendSetup, ReplayBackend, Unsent } from '../backends/backend.ts';
import { FaultInjector } from './fault-injector.ts';
import { Fleet } from './fleet.ts';
import { type PolledShard, ReshardingLanes } from './lanes.ts';
import { Random } from './random.ts';
import { Scheduler } from './scheduler.ts';

const KEPT_FOR_REDELIVERY = 50;
const MAX_FAILURES_IN_CALM = 2000;

export interface FaultOptions {
  readonly seed: number;
  /** Each call finishes its work before it returns, and bundles stay whole, as a script needs. */
  readonly lockstep?: boolean;
  /** Allows what may rightly change which events are late: clocks this far ahead, and merges of shards in use. */
  readonly harsh?: { readonly aheadMs: number };
  readonly store?: Store;
  onAppend?(shard: string, record: Unsent): void;
}

/** Runs the real functions concurrently, with seeded faults in every call. */
export class FaultyBackend implements ReplayBackend {
  readonly store: MeteredStore;
  readonly faults: FaultInjector;
  readonly #setup: BackendSetup;
  readonly #options: FaultOptions;
  readonly #lanes: Map<string, ReshardingLanes>;
  readonly #fleet: Fleet;
  readonly #delivered = new Map<string, string>();
  #running = 0;
  #failuresInCalm = 0;
  #triggerDownUntil = -Infinity;
  #broken: { error: unknown } | undefined;

  constructor(setup: BackendSetup, options: FaultOptions) {
    const { plan, lanes } = setup;
    const random = new Random(`faults ${options.seed}`);
    this.#setup = setup;
    this.#options = options;
    this.faults = new FaultInjector(random, new Scheduler(random));
    this.store = new MeteredStore(options.store ?? new MemoryStore());
    this.#lanes = new Map(plan.inputs.map(({ name }) => [name, new ReshardingLanes(name, lanes)]));
    const world = {
      store: this.store,
      inputs: new Map([...this.#lanes].map(([name, { stream }]) => [name, stream])),
      sinks: new Map(plan.outputs.map((output) => [output, this.#sinkFor(output)])),
      monitor: {
        ...SILENT_MONITOR,
        count: (metric: string) =>
          metric === 'StreamGaps' && this.#break(new TidemarkError('A gap was reported where none was.')),
      },
      skewMs: [options.lockstep ? 0 : -5 * SECOND, options.harsh?.aheadMs ?? 0] as const,
      onError: (error: unknown) => {
        const willPass =
          (error as Error).name === 'RetryableError' &&
          !(this.faults.calm && ++this.#failuresInCalm > MAX_FAILURES_IN_CALM);
        if (!willPass) this.#break(error);
      },
    };
    this.#fleet = new Fleet(setup, world, this.faults);
  }

  send(input: Input, lane: number, record: Unsent): void {
    const shard = (this.#lanes.get(input.name) as ReshardingLanes).append(lane, record);
    this.#options.onAppend?.(shard, record);
  }

  async ingest(input: Input, lane: number): Promise<void> {
    const lanes = this.#lanes.get(input.name) as ReshardingLanes;
    const shard = lanes.reveal(lane);
    if (!this.#options.lockstep) {
      if (this.faults.strikes('ingest down', 0.02)) shard.downUntil = this.#afterAnOutage();
      lanes.maybeReshard(this.faults, this.#options.harsh !== undefined);
    }
    this.#startPollers();
    await this.#run(() => !shard.polling);
  }

  async trigger(): Promise<number> {
    const { faults } = this;
    if (!this.#options.lockstep && faults.strikes('trigger down', 0.01)) this.#triggerDownUntil = this.#afterAnOutage();
    this.#startPollers();
    if (this.#setup.clock.now() < this.#triggerDownUntil) return END_OF_TIME;
    let dueAt: number | undefined;
    let unfinished = faults.strikes('overlapping triggers', 0.2) ? faults.random.between(2, 3) : 1;
    for (let runs = unfinished; runs > 0; runs--) {
      this.#start(async () => {
        dueAt = (await this.#runTrigger()) ?? dueAt;
        unfinished--;
      });
    }
    await this.#run(() => unfinished === 0);
    if (this.#options.lockstep) await this.quiesce();
    return dueAt ?? END_OF_TIME;
  }

  /** Ends the outages, lets the backlog drain under the usual faults, and finishes in calm. */
  async quiesce(): Promise<void> {
    const { faults } = this;
    const isIdle = (): boolean => this.#running === 0 && faults.scheduler.isIdle;
    this.#triggerDownUntil = -Infinity;
    for (const shard of this.#shards()) shard.downUntil = -Infinity;
    this.#startPollers();
    await this.#run(isIdle, 2000);
    faults.calm = true;
    await this.#run(isIdle, Infinity);
    if (!this.#options.lockstep) await this.#makeMaintenanceDue();
    this.#start(async () => {
      while (!this.#broken && (await this.#runTrigger()) === undefined);
    });
    await this.#run(isIdle, Infinity);
    faults.calm = false;
    this.#failuresInCalm = 0;
  }

  async close(): Promise<void> {}

  #shards(): PolledShard[] {
    return [...this.#lanes.values()].flatMap((lanes) => lanes.shards);
  }

  /** So that the trigger function looks for new shards. Waiting for that would fire timers that a calm run does not. */
  async #makeMaintenanceDue(): Promise<void> {
    const table = new Table(this.store.unmetered, this.#setup.plan.name, this.#setup.clock);
    const owner = maintenanceOwner(WATCHER);
    const head = await table.readHead<MaintenanceHead>(owner);
    const due = head && { ...head, version: head.version + 1, doneAt: START_OF_TIME };
    if (due) await table.swapHead(owner, due);
  }

  #afterAnOutage(): number {
    return this.#setup.clock.now() + this.faults.random.pick([10 * SECOND, 3 * MINUTE, 3 * MINUTE, DAY]);
  }

  #break(error: unknown): void {
    this.#broken ??= { error };
  }

  #start(task: () => Promise<void>): void {
    this.#running++;
    void task()
      .catch((error) => this.#break(error))
      .finally(() => this.#running--);
  }

  /** Often stops early, so that the work overlaps whatever comes next. */
  async #run(
    isDone: () => boolean,
    maxSteps = this.#options.lockstep ? Infinity : this.faults.random.pick([3, 20, 150, 150]),
  ): Promise<void> {
    await this.faults.scheduler.runUntil(() => this.#broken !== undefined || isDone(), maxSteps);
    if (!this.#broken) return;
    const { error } = this.#broken;
    throw new TidemarkError(`With faults from seed ${this.#options.seed}: ${messageOf(error)}`, { cause: error });
  }

  async #runTrigger(): Promise<number | undefined> {
    const result = await this.#fleet.invoke(
      ({ trigger }, invocation) => trigger({}, invocation),
      !this.#options.lockstep,
    );
    return result && (result.nextDueAt ?? END_OF_TIME);
  }

  #startPollers(): void {
    for (const shard of this.#shards())
      if (!shard.polling && this.#hasWork(shard)) this.#start(() => this.#poll(shard));
  }

  #hasWork(shard: PolledShard): boolean {
    return shard.acknowledged < shard.visible && this.#setup.clock.now() >= shard.downUntil && !this.#broken;
  }

  /** Shards are polled independently, so a child may well come before its parents. */
  async #poll(shard: PolledShard): Promise<void> {
    const { faults } = this;
    const { lockstep } = this.#options;
    shard.polling = true;
    for (let failures = 0; this.#hasWork(shard); ) {
      const redelivers = faults.strikes('redelivered', 0.15);
      const from = redelivers ? faults.random.between(0, shard.acknowledged) : shard.acknowledged;
      const to =
        !lockstep && (redelivers || failures > 0) ? faults.random.between(from + 1, shard.visible) : shard.visible;
      const batch = shard.records.slice(from, to);
      const event = toKinesisEvent(shard.stream.arn, shard.id, batch);
      const response = await this.#fleet.invoke(({ ingest }, invocation) => ingest(event, invocation), !lockstep);
      failures = response ? 0 : failures + 1;
      if (!response) await faults.scheduler.turn(Math.min(2 ** failures, 300));
      else
        acknowledge(
          shard,
          from,
          batch.findIndex(({ sequence }) => sequence === response.batchItemFailures[0]?.itemIdentifier),
          to,
        );
    }
    shard.polling = false;
  }

  /** Passes each element on once, as a consumer that drops repeated ids would, and holds repeats to their promise. */
  #sinkFor(output: string): Sink {
    return {
      write: async (elements) => {
        const fresh = elements.filter((element) => {
          const [earlier, content] = [this.#delivered.get(element.id), toJson(element)];
          if (earlier !== undefined && earlier !== content)
            this.#break(new TidemarkError(`One id had two contents: ${earlier} and ${content}`));
          this.#delivered.set(element.id, content);
          return earlier === undefined;
        });
        return void (await this.#setup.consumer.onElements(output, fresh));
      },
    };
  }
}

function acknowledge(shard: PolledShard, from: number, firstFailure: number, to: number): void {
  shard.acknowledged = Math.max(shard.acknowledged, firstFailure === -1 ? to : from + firstFailure);
  const forgotten = shard.records.splice(0, Math.max(0, shard.acknowledged - KEPT_FOR_REDELIVERY)).length;
  shard.acknowledged -= forgotten;
  shard.visible -= forgotten;
}
