import { RetryableError } from 'tidemark';
import { addInput, lookUp, metered, stamped } from '../../timed/generate/pipeline.ts';

/** In the timed world, callbacks take time, count against budgets, and meet outages. */
export const probesOf = (sim) => ({
  addInput: (p, input) => addInput(sim, p, input),
  metered: (kind, callback) => metered(sim, kind, callback),
  lookUp: (isBad) => lookUp(sim, isBad),
  stamped: (value) => stamped(sim, value),
  askForRetryIfDown() {
    if (!sim.faults.isDown('lookup')) return;
    sim.faults.note('retry asked for');
    sim.budget.seeFailure(sim.loop.running);
    throw new RetryableError('the lookup failed');
  },
});

/** A batch run and a replay time nothing, and have no service that could be down. */
export const UNTIMED_PROBES = {
  addInput: (p, { name, maxDelayMs, dedupe }) =>
    p
      .input(name, {
        time: (e) => e.time,
        maxDelay: maxDelayMs,
        dedupe: dedupe && { by: (e) => e.token, within: '4m' },
      })
      .map(({ token, key, size }) => ({ token, key, size })),
  metered: (_, callback) => callback,
  lookUp: (isBad) => async (rows) => rows.map((row) => (isBad(row) ? new Error('the lookup failed') : row)),
  stamped: (value) => value,
  askForRetryIfDown() {},
};
