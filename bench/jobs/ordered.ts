// The steps that take events in order, over visits. ORDERED_JOB picks one.
import { asOfJoin, intervalJoin, type KeyedCollection, type Pipeline, pipeline } from 'tidemark';
import * as z from 'zod/mini';

export const GAP_MS = 5000;
/** Long, so that much is buffered, and narrow, so that a hot key's pairs do not outnumber its events. */
export const INTERVAL = { from: -5010, to: -5000 };

const Visit = z.object({
  id: z.string(),
  event_ts: z.number(),
  http_response: z.number(),
  file_size_bytes: z.number(),
});
type Visits = KeyedCollection<string, z.output<typeof Visit>>;

const errorsIn = (visits: Visits): Visits => visits.filter((visit) => visit.http_response === 404);

const JOBS = {
  /** Sessions by hand: each event changes the state and moves the timer. */
  process: (visits: Visits) =>
    visits
      .map(() => null)
      .process('sessions', {
        state: () => ({ start: 0, views: 0 }),
        onEvent(_visit, { state, time, setTimer }) {
          if (state.views++ === 0) state.start = time;
          setTimer('end', time + GAP_MS - 1);
        },
        onTimer(_tag, { key, state, clear }) {
          clear();
          return [[key, state.start, state.views]];
        },
      }),
  interval(visits: Visits) {
    const timesOf = (some: Visits) => some.map((visit) => visit.event_ts);
    return intervalJoin('before-errors', timesOf(errorsIn(visits)), timesOf(visits), INTERVAL).map(
      ({ key, left, right }) => [key, left, right],
    );
  },
  asOf: (visits: Visits) =>
    asOfJoin(
      'last-error',
      visits.map((visit) => visit.file_size_bytes),
      errorsIn(visits).map((visit) => visit.event_ts),
    )
      .filter(({ left }) => left === 100)
      .map(({ key, right }, { time }) => [key, time, right ?? 0]),
};
export type OrderedJob = keyof typeof JOBS;

export function orderedJob(job: OrderedJob): Pipeline {
  return pipeline('ordered', (p) => {
    JOBS[job](p.input('visits', { schema: Visit, time: (visit) => visit.event_ts }).keyBy((visit) => visit.id)).output(
      'rows',
    );
  });
}

export default orderedJob((process.env.ORDERED_JOB ?? 'process') as OrderedJob);
