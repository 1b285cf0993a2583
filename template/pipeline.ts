import { count, fixed, pipeline } from 'tidemark';
import { en } from 'zod/locales';
import * as z from 'zod/mini';

// Without a locale, every reason for a rejection reads "Invalid input".
z.config(en());

const Visit = z.object({ id: z.string(), event_ts: z.number() });

/** Views per user in 20 s windows. A visit up to two minutes late updates its window's count. */
export default pipeline('my-service', (p) => {
  p.input('visits', { schema: Visit, time: (visit) => visit.event_ts })
    .window(fixed('20s'), { allowedLateness: '2m' })
    .keyBy((visit) => visit.id)
    .combine('views-per-user', count())
    .map(({ key, value }, { window }) => ({ user: key, start: new Date(window.start).toISOString(), views: value }))
    .output('views');
});
