import { entry, newList } from '../../model/maps.ts';
import type { DedupeStage } from '../../pipeline/plan.ts';
import { admit } from './admit.ts';
import type { Candidate } from './candidate.ts';
import { EventBundle, type EventOrigin } from './events.ts';
import type { Yield } from './yield.ts';

/** By key: the event times of the events that were counted. */
export type Sightings = Map<string, number[]>;

/** Passes on the candidates that are not among `sightings`, adds those that counted to it, and gives those. */
export async function dropDuplicates(
  stage: DedupeStage,
  candidates: readonly Candidate[],
  sightings: Sightings,
  result: Yield,
): Promise<Candidate[]> {
  const [input] = stage.sources;
  const counted: Candidate[] = [];
  // A copy is a duplicate only of an event that counted, so each waits for the outcome of the one before.
  for (let waiting = candidates; waiting.length > 0; ) {
    const bundle = new EventBundle(input, result);
    const tried = new Map<string, [Candidate, EventOrigin]>();
    const later: Candidate[] = [];
    for (const candidate of waiting) {
      const { key, time, decoded, arrival, watermark } = candidate;
      if (sightings.get(key)?.some((seen) => Math.abs(seen - time) <= stage.withinMs)) {
        result.counters.duplicate++;
      } else if (tried.has(key)) {
        later.push(candidate);
      } else {
        tried.set(key, [candidate, bundle.add(candidate, await admit(input, decoded, arrival), watermark)]);
      }
    }
    await bundle.finish();
    for (const [candidate, { failure, missed, reached }] of tried.values()) {
      if (failure !== undefined || (missed && !reached)) continue;
      entry(sightings, candidate.key, newList).push(candidate.time);
      counted.push(candidate);
    }
    waiting = later;
  }
  return counted;
}
