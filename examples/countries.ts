import { count, fixed, pipeline } from 'tidemark';
import * as z from 'zod/mini';
import { isoTime } from './visit.ts';

const Country = z.object({ code: z.string(), name: z.string() });
const Visit = z.object({ country: z.string(), event_ts: z.number() });

/** Views per country and minute. A visit has its country's code, and `countries.csv` has the names. */
export default pipeline('countries', (p) => {
  const countries = p.lookup('countries', { schema: Country, key: (country) => country.code });

  p.input('visits', { schema: Visit, time: (visit) => visit.event_ts })
    .window(fixed('1m'))
    .keyBy((visit) => countries.get(visit.country)?.name ?? 'Unknown')
    .combine('views-per-country', count())
    .map(({ key, value }, { window }) => ({ country: key, minute: isoTime(window.start), views: value }))
    .output('views');
});
