import { count, fixed, pipeline } from 'tidemark';
import * as z from 'zod/mini';

const Failure = z.object({ service: z.string(), at: z.string() });

/** Failures per service and minute. Three minutes of zeros follow the last, so that a chart comes back down. */
export default pipeline('zeros', (p) => {
  p.input('failures', { schema: Failure, time: (failure) => failure.at })
    .window(fixed('1m'))
    .keyBy((failure) => failure.service)
    .combine('per-minute', count(), { fillEmpty: '3m' })
    .map(({ key, value }, { window }) => ({
      service: key,
      minute: new Date(window.start).toISOString(),
      failures: value,
    }))
    .output('series');
});
