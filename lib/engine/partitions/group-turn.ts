import { accept, type Moment } from '../../model/accept.ts';
import { fire, hasExpired, isDue, timersOf } from '../../model/firing.ts';
import { chunks, groupBy } from '../../model/maps.ts';
import type { OpenWindow, Partial } from '../../model/open-window.ts';
import type { Json } from '../../model/storable.ts';
import { expiryOf } from '../../model/strategy.ts';
import { formatTime, sortableTime } from '../../model/time.ts';
import type { GroupStage } from '../../pipeline/plan.ts';
import { setAccumulatorAside } from '../bundle/merge-failure.ts';
import { emitPanes, type KeyedFiring, settlePanes } from '../bundle/panes.ts';
import { spreadSlices } from '../bundle/sliding.ts';
import { decodePartials } from '../entries.ts';
import { rewriteTree, type Slot } from '../storage/page-tree.ts';
import { earliestTimers, type PageRef } from '../storage/pages.ts';
import { MAX_DUE_SLOTS, outputWatermarkOf, type StageTurn } from './stage-turn.ts';
import { loadWindow, type StoredWindow, storeWindow } from './stored-window.ts';

const PAGE_BYTES = 32_000;
/** Few enough that their working objects die before the collector has to move them. */
const SLOTS_AT_ONCE = 1000;

/** Slots go by window, then key, so that a window's end touches only its own pages. A key's sessions share one. */
function slotKey({ strategy }: GroupStage, { key, window }: Partial): string {
  return `${strategy.windowing.merges ? '' : sortableTime(window.end)} ${key}`;
}

/** Merges partials into their windows, advances the watermark and fires. Gives the stage's new root. */
export function takeGroupTurn(stage: GroupStage, turn: StageTurn): Promise<PageRef[]> {
  const { plan, state, result, now } = turn;
  const { strategy } = stage;
  const before: Moment = { now, watermark: state.watermark, outputWatermark: state.outputWatermark };
  const after: Moment = { ...before, watermark: turn.watermark };
  const partials = spreadSlices(stage, turn.sections.flatMap(decodePartials)).filter((partial) =>
    hasWindowLeft(stage, partial, turn),
  );
  // As in Beam, the output watermark goes as far as it can before timers fire. New data has no hold in the root yet.
  const atTimers: Moment = { ...after, outputWatermark: outputWatermarkOf(turn, state.root) };
  const bySlot = groupBy(partials, (partial) => slotKey(stage, partial));

  async function visit(slots: Map<string, Slot>, touchedKeys: readonly string[]): Promise<void> {
    const names = [...touchedKeys];
    for (const [name, slot] of slots) if (isDue(slot, after) && !bySlot.has(name)) names.push(name);
    for (const some of chunks(names.sort(), SLOTS_AT_ONCE)) await visitSome(slots, some);
  }

  async function visitSome(slots: Map<string, Slot>, names: readonly string[]): Promise<void> {
    const firings: KeyedFiring[] = [];
    const surviving: [name: string, key: string, windows: OpenWindow[]][] = [];
    const expired: OpenWindow[] = [];
    for (const name of names) {
      const key = name.slice(name.indexOf(' ') + 1);
      const slot = slots.get(name);
      const existing = ((slot?.state ?? []) as StoredWindow[]).map((stored) => loadWindow(stored, strategy));
      const onFailure = setAccumulatorAside(stage, key, result);
      const { windows, touched } = accept(stage, existing, bySlot.get(name) ?? [], before, onFailure);
      // Deadlines before the slot's clock timer had passed when it was last visited.
      const lastVisit = slot?.clockTimer ?? now;
      for (const open of windows) {
        const firing =
          touched.has(open) || isDue(timersOf(open, strategy, lastVisit), after)
            ? fire(open, strategy, touched.has(open) ? after : atTimers)
            : undefined;
        if (firing) firings.push({ key, firing });
        if (hasExpired(open, strategy, after)) expired.push(open);
      }
      const left = windows.filter((open) => !hasExpired(open, strategy, after));
      if (left.length > 0) surviving.push([name, key, left]);
      else slots.delete(name);
    }
    await emitPanes(plan, stage, firings, state.outputWatermark, result);
    settlePanes(plan, expired, turn.watermark, result);
    for (const [name, key, windows] of surviving) {
      const stored = windows.map((open) => storeOrSetAside(stage, key, open, turn));
      const { eventTimer, clockTimer, hold } = earliestTimers(windows.map((open) => timersOf(open, strategy, now)));
      slots.set(name, { eventTimer, clockTimer, hold, state: stored as Json });
    }
  }

  return rewriteTree(turn.attempt, state.root, {
    keys: bySlot.keys(),
    isDue: (timers) => isDue(timers, after),
    maxDueSlots: MAX_DUE_SLOTS,
    pageBytes: PAGE_BYTES,
    visit,
  });
}

/** Producers judge lateness against a watermark no lower than this stage's, except just after a change of pipeline. */
function hasWindowLeft(
  stage: GroupStage,
  { key, window, count, accumulator }: Partial,
  { state, result }: StageTurn,
): boolean {
  if (state.watermark < expiryOf(window, stage.strategy)) return true;
  if (count === 0) return false;
  result.setPaneAside({
    kind: 'late',
    reason: `${count} elements reached step '${stage.name}' when its watermark was at ${formatTime(state.watermark)} and their window had closed.`,
    position: { step: stage.name, key, window },
    payload: JSON.stringify(accumulator),
    count,
  });
  return false;
}

function storeOrSetAside(stage: GroupStage, key: string, open: OpenWindow, { result }: StageTurn): StoredWindow {
  try {
    return storeWindow(open);
  } catch (error) {
    setAccumulatorAside(stage, key, result)(open, error);
    return storeWindow({ ...open, contents: undefined, pending: false, dormant: true });
  }
}
