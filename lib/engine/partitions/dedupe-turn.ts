import { isDue } from '../../model/firing.ts';
import { chunks, entry, newList } from '../../model/maps.ts';
import { END_OF_TIME, floorTo, MINUTE, sortableTime } from '../../model/time.ts';
import { type DedupeStage, endsOf } from '../../pipeline/plan.ts';
import { type Candidate, loadCandidate, type StoredCandidate } from '../bundle/candidate.ts';
import { dropDuplicates, type Sightings } from '../bundle/dedupe.ts';
import type { Yield } from '../bundle/yield.ts';
import type { Decoder } from '../ports.ts';
import { allSlots, rewriteTree, type Slot } from '../storage/page-tree.ts';
import type { PageRef } from '../storage/pages.ts';
import { MAX_DUE_SLOTS, type StageTurn } from './stage-turn.ts';

const PAGE_BYTES = 4000;
const SIGHTINGS_PER_SLOT = 1000;

type StoredSightings = [keys: string[], times: number[]];

/** An id is kept until a copy of its event would be too late for every window anyway. */
function rememberMs(stage: DedupeStage): number {
  const openFor = endsOf(stage.first).map((end) =>
    end.kind === 'group' ? end.stage.strategy.windowing.longestMs + end.stage.strategy.latenessMs : 0,
  );
  return stage.withinMs + Math.max(0, ...openFor.filter(Number.isFinite));
}

/**
 * Ids are appended in the order of their expiry and searched by reading them all. Filing each under its own key
 * would rewrite a page for every event, and a write costs twenty times a read of the same size.
 */
export async function takeDedupeTurn(stage: DedupeStage, turn: StageTurn, decode: Decoder): Promise<PageRef[]> {
  const { attempt, state } = turn;
  const candidates = (turn.sections.flat() as StoredCandidate[]).map((stored) =>
    loadCandidate(stored, stage.sources[0], decode),
  );
  const counted = await dropDuplicates(stage, candidates, await findSightings(candidates, turn), turn.result);

  const additions = new Map(
    chunks(counted, SIGHTINGS_PER_SLOT).map((block, index) => {
      const times = block.map((candidate) => candidate.time);
      const eventTimer = floorTo(Math.max(...times) + rememberMs(stage), MINUTE) + MINUTE;
      const sightings: StoredSightings = [block.map((candidate) => candidate.key), times];
      const name = `${sortableTime(eventTimer)} ${String(attempt.link[0]).padStart(12, '0')} ${index}`;
      return [name, { eventTimer, clockTimer: END_OF_TIME, hold: END_OF_TIME, state: sightings }];
    }),
  );
  return rewriteTree(attempt, state.root, {
    keys: additions.keys(),
    isDue: (timers) => isDue(timers, turn),
    maxDueSlots: MAX_DUE_SLOTS / SIGHTINGS_PER_SLOT,
    pageBytes: PAGE_BYTES,
    async visit(slots, keys) {
      for (const name of keys) slots.set(name, additions.get(name) as Slot);
      for (const [name, slot] of slots) if (isDue(slot, turn)) slots.delete(name);
    },
  });
}

/** Events that were read and acknowledged for a dedupe that the pipeline no longer has. */
export function rejectUnchecked(sections: readonly unknown[], result: Yield): void {
  const reason = 'it was waiting for a dedupe that has been retired. Send it again.';
  for (const { input, position, arrival, time, payload, encoding } of sections.flat() as StoredCandidate[]) {
    result.counters.rejected++;
    result.setAside.push({ kind: 'rejected', reason, input, position, arrival, time, payload, encoding });
  }
}

async function findSightings(candidates: readonly Candidate[], { attempt, state }: StageTurn): Promise<Sightings> {
  const sightings: Sightings = new Map();
  if (candidates.length === 0) return sightings;
  const wanted = new Set(candidates.map((candidate) => candidate.key));
  for await (const slots of allSlots(attempt.table, attempt.owner, state.root)) {
    for (const slot of slots.values()) {
      const [keys, times] = slot.state as StoredSightings;
      for (const [index, key] of keys.entries())
        if (wanted.has(key)) entry(sightings, key, newList).push(times[index] as number);
    }
  }
  return sightings;
}
