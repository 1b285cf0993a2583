import { combiner, fixed, pipeline } from 'tidemark';
import { en } from 'zod/locales';
import * as z from 'zod/mini';
import { isoTime } from './visit.ts';

// Without a locale, every reason for a rejection reads "Invalid input".
z.config(en());

const Task = z.object({ id: z.union([z.string(), z.number()]), type: z.string(), duration: z.number() });

const countAndMean = combiner({
  create: () => ({ count: 0, total: 0 }),
  add: ({ count, total }, task: { duration: number }) => ({ count: count + 1, total: total + task.duration }),
  merge: (a, b) => ({ count: a.count + b.count, total: a.total + b.total }),
  result: ({ count, total }) => ({ count, mean: total / count }),
});

/** The count and mean of short tasks per minute. A task carries no time, so it counts when it arrives. */
export default pipeline('durations', (p) => {
  p.input('tasks', { schema: Task })
    .filter((task) => task.duration <= 100)
    .window(fixed('1m'))
    .combine('per-minute', countAndMean)
    .map(({ value }, { window }) => ({
      window_start: isoTime(window.start),
      window_end: isoTime(window.end),
      ...value,
    }))
    .output('rows');
});
