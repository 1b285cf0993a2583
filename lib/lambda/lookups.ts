import type { LookupBinding } from '../connectors/binding.ts';
import { messageOf, PipelineError, show } from '../model/errors.ts';
import type { LookupTable } from '../pipeline/lookup.ts';
import { listLookups, type Plan } from '../pipeline/plan.ts';
import { deadlineOf, type Environment, type IngestBindings, type Invocation } from './bindings.ts';

/** The part of an invocation's time that a refresh may wait for its source. The work must go on without it. */
const REFRESH_SHARE = 0.25;

type LambdaFunction<Result> = (event: unknown, invocation: Invocation) => Promise<Result>;

/** Has `work` start only when every lookup is loaded. Rows change only while no invocation is at work. */
export function withLookups<Result>(
  plan: Plan,
  bindings: IngestBindings['lookups'],
  environment: Environment,
  work: LambdaFunction<Result>,
): LambdaFunction<Result> {
  const lookups = bindLookups(plan, bindings ?? {}, environment);
  if (lookups.length === 0) return work;
  async function updateAll(invocation: Invocation): Promise<void> {
    for (const lookup of lookups) await lookup.update(invocation);
  }

  let running = 0;
  let updated = Promise.resolve();
  return async (event, invocation) => {
    if (running++ === 0) updated = updateAll(invocation);
    try {
      await updated;
      return await work(event, invocation);
    } finally {
      running--;
    }
  };
}

function bindLookups(plan: Plan, bindings: Record<string, LookupBinding>, environment: Environment): BoundLookup[] {
  const bound = new Map(Object.entries(bindings));
  const unknown = [...bound.keys()].find((name) => !plan.lookups.some((table) => table.name === name));
  if (unknown !== undefined) {
    throw new PipelineError(
      `Pipeline '${plan.name}' has no lookup ${show(unknown)}.${listLookups(plan) || ' Leave out `lookups`.'}`,
    );
  }
  return plan.lookups.map((table) => {
    const binding = bound.get(table.name);
    if (typeof binding?.load === 'function') return new BoundLookup(table, binding, environment);
    throw new PipelineError(
      `${binding === undefined ? 'Nothing' : show(binding)} is bound to lookup '${table.name}' of pipeline '${plan.name}'. ` +
        `In both handlers, write lookups: { ${table.name}: fileLookup(path) }, or s3Lookup(url).`,
    );
  });
}

class BoundLookup {
  readonly #table: LookupTable;
  readonly #binding: LookupBinding;
  readonly #environment: Environment;
  #version: string | undefined;
  #askedAt = 0;

  constructor(table: LookupTable, binding: LookupBinding, environment: Environment) {
    this.#table = table;
    this.#binding = binding;
    this.#environment = environment;
  }

  /** A first load that fails is thrown, so that Lambda retries. A failed refresh is tried again when the next is due. */
  async update(invocation: Invocation): Promise<void> {
    const { clock, monitor } = this.#environment;
    const { name, rows } = this.#table;
    if (rows && clock.now() - this.#askedAt < this.#binding.refreshMs) return;
    this.#askedAt = clock.now();
    if (!rows) return this.#load(deadlineOf(invocation, clock) - clock.now());
    await this.#load(invocation.getRemainingTimeInMillis() * REFRESH_SHARE).catch((error) =>
      monitor.error(`A refresh failed, so the last good rows stay in use. ${messageOf(error)}`, { lookup: name }),
    );
  }

  async #load(withinMs: number): Promise<void> {
    const table = this.#table;
    const loaded = await this.#binding.load(table, {
      version: this.#version,
      signal: AbortSignal.timeout(Math.max(0, Math.ceil(withinMs))),
      onNote: (note) => this.#environment.monitor.warn(note, { lookup: table.name }),
    });
    if (!loaded) return;
    table.rows = loaded.rows;
    this.#version = loaded.version;
  }
}
