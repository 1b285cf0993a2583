import { earliest } from '../../model/time.ts';
import { isOrdered, type OrderingOperator } from '../../operators/operator.ts';
import type { PendingTimer, WaitingElement } from '../../operators/ordering.ts';
import type { Plan } from '../../pipeline/plan.ts';
import type { Snapshot } from '../../runners/streaming/state/snapshot.ts';
import { type Input, inputsOf } from '../../runtime/graph.ts';
import { byTurn, type HeldInOrder, type Waiting } from './held-in-order.ts';
import type { Held } from './held-windows.ts';
import type { OrderedStatus } from './status.ts';

/** Neither an ordered step nor a grouping before one takes late data, so only `maxDelay` keeps all of such an input. */
export function feedsOrdered(plan: Plan, input: Input): boolean {
  return plan.stages.some((stage) => isOrdered(stage) && inputsOf(stage).includes(input));
}

export function oldestIn(parts: readonly HeldInOrder[]): WaitingElement | undefined {
  return parts.flatMap(({ oldest }) => oldest ?? []).sort(byTurn)[0];
}

/** Undefined too if a page that was not read may have an earlier one. */
export function nextTimerIn(parts: readonly HeldInOrder[]): PendingTimer | undefined {
  const [next] = parts.flatMap(({ nextTimer }) => nextTimer ?? []).sort((a, b) => a.time - b.time);
  return next && next.time <= earliest(parts.flatMap((part) => part.timersUnreadFrom ?? [])) ? next : undefined;
}

/** Adds up what the partitions hold of a step. */
export function orderedStatus(plan: Plan, snapshot: Snapshot, stage: OrderingOperator, held: Held): OrderedStatus {
  const parts = held.inOrder.get(stage) ?? [];
  const { kept, isShared, windowing } = stage.ordering;
  const sum = (count: (part: HeldInOrder) => number): number => parts.reduce((total, part) => total + count(part), 0);
  const isExact = (isCut: (part: HeldInOrder) => boolean): boolean => held.isFullyRead && !parts.some(isCut);
  const size = ({ stored, inLogs }: Waiting): number => stored + inLogs;
  const [copies] = parts.map((part) => part.copies).sort((a, b) => size(b) - size(a));
  const given = snapshot.partitions(plan).flatMap(([, { notes }]) => notes?.given?.[stage.id]?.[1] ?? []);
  return {
    waitsFor: windowing ? 'window' : 'time',
    waiting: {
      stored: sum(({ own }) => own.stored) + (copies?.stored ?? 0),
      inLogs: sum(({ own }) => own.inLogs) + (copies?.inLogs ?? 0),
      oldest: oldestIn(parts)?.time ?? null,
      isFullyRead: isExact(({ isCutShort }) => isCutShort.waiting),
    },
    kept: {
      label: kept.label,
      count: isShared ? Math.max(0, ...parts.map((part) => part.kept)) : sum((part) => part.kept),
      isFullyRead: held.isFullyRead,
    },
    timers: kept.timers
      ? {
          label: kept.timers.label,
          count: sum(({ withTimers }) => withTimers),
          next: nextTimerIn(parts)?.time ?? null,
          isFullyRead: isExact(({ timersUnreadFrom }) => timersUnreadFrom !== undefined),
        }
      : null,
    putOff: { count: sum(({ putOff }) => putOff), isFullyRead: isExact(({ isCutShort }) => isCutShort.putOff) },
    lastOutputAt: given.length > 0 ? Math.max(...given) : null,
  };
}
