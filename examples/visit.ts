import { en } from 'zod/locales';
import * as z from 'zod/mini';

// Without a locale, every reason for a rejection reads "Invalid input".
z.config(en());

/** An unknown coordinate comes as `""` or null and is read as -1. 0 is a real one. */
const Coordinate = z.pipe(
  z.nullish(z.union([z.number(), z.literal('')])),
  z.transform((degrees) => (typeof degrees === 'number' ? degrees : -1)),
);

/** One line of a web log, as `tidemark generate` makes them. */
export const Visit = z.object({
  ip: z.string(),
  id: z.string(),
  lat: Coordinate,
  lng: Coordinate,
  user_agent: z.string(),
  age_bracket: z.string(),
  opted_into_marketing: z.boolean(),
  http_request: z.string(),
  http_response: z.number(),
  file_size_bytes: z.number(),
  event_datetime: z.string(),
  event_ts: z.number(),
});

export function isoTime(ms: number): string {
  return new Date(ms).toISOString();
}
