import { setTimeout as sleep } from 'node:timers/promises';
import middy, { type MiddyfiedHandler } from '@middy/core';
import type { KinesisStreamBatchResponse } from 'aws-lambda';
import { checkOptionNames, refuseExtra } from '../model/arguments.ts';
import { MINUTE } from '../model/time.ts';
import { sendWarningsTo } from '../model/warnings.ts';
import { ownPlanOf, type Pipeline } from '../pipeline/pipeline.ts';
import type { Plan } from '../pipeline/plan.ts';
import type { Clock } from '../runners/streaming/ports.ts';
import { markingBindingErrors } from './binding-error.ts';
import type { Environment, IngestBindings, Invocation, TriggerBindings } from './bindings.ts';
import { ingestFunction } from './ingest.ts';
import { withLookups } from './lookups.ts';
import { powertools } from './powertools.ts';
import { type TriggerResult, triggerFunction } from './trigger.ts';

const SYSTEM_CLOCK: Clock = {
  now: () => Date.now(),
  sleep,
  random: Math.random,
  after(ms, callback) {
    const timer = setTimeout(callback, ms);
    return () => clearTimeout(timer);
  },
};

function toHandler<Result>(
  plan: Plan,
  { lookups }: IngestBindings,
  make: (environment: Environment) => (event: unknown, invocation: Invocation) => Promise<Result>,
): MiddyfiedHandler<unknown, Result> {
  const { monitor, middleware } = powertools<Result>(plan.name);
  sendWarningsTo((warning) => monitor.warn(warning, {}));
  const environment = { clock: SYSTEM_CLOCK, monitor };
  // Middy's early timeout would return while the work went on, to be frozen and thawed in a later invocation.
  return middy<unknown, Result>({ timeoutEarlyInMillis: 0 })
    .use(middleware)
    .handler(markingBindingErrors(() => withLookups(plan, lookups, environment, make(environment))));
}

/** Both handlers take the same names, so that they can share one object. */
function checkBindings(place: string, bindings: IngestBindings, extra: readonly unknown[]): void {
  markingBindingErrors(() => {
    checkOptionNames(place, bindings, ['store', 'inputs', 'lookups', 'outputs', 'fanOut']);
    refuseExtra(place, extra, 'Give all bindings in one object, and add middleware with .use().');
  });
}

/** The function behind the inputs' event source mappings. Add middleware of your own with `.use()`. */
export function ingestHandler(
  pipeline: Pipeline,
  bindings: IngestBindings,
  ...extra: []
): MiddyfiedHandler<unknown, KinesisStreamBatchResponse> {
  const plan = ownPlanOf(pipeline);
  checkBindings('ingestHandler', bindings, extra);
  return toHandler(plan, bindings, (environment) => ingestFunction(plan, bindings, environment));
}

/** The function to schedule once a minute. It fires panes and delivers them. */
export function triggerHandler(
  pipeline: Pipeline,
  bindings: TriggerBindings,
  ...extra: []
): MiddyfiedHandler<unknown, TriggerResult> {
  const plan = ownPlanOf(pipeline);
  checkBindings('triggerHandler', bindings, extra);
  return toHandler(plan, bindings, (environment) => triggerFunction(plan, bindings, environment, MINUTE));
}
