import { append, entry, newList } from '../model/maps.ts';
import { type Json, toStorable } from '../model/storable.ts';
import type { Context } from '../model/windows/pane.ts';
import { collectMessages, type StageInput } from './collect-messages.ts';
import { addCounts, noCounts } from './counters.ts';
import type { ElementStage, Message, Stage } from './graph.ts';
import { Lookups } from './lookups.ts';
import type { SetAside } from './set-aside.ts';
import type { Arrivals } from './steps.ts';
import { fail, isOk, type WindowedValue } from './windowed-value.ts';

/** An output's element, safe from whatever callbacks do to the original. */
export interface OutputElement {
  readonly context: Context;
  readonly key: string | undefined;
  readonly value: Json;
}

/** Everything that a piece of work produces. It is committed whole or not at all. */
export class BundleOutput {
  messages = new Map<Stage, Message[]>();
  outputs = new Map<string, OutputElement[]>();
  setAside: SetAside[] = [];
  counters = noCounts();
  /** The latest time of an event that was not rejected. */
  newest = -Infinity;
  readonly lookups: Lookups;

  constructor(lookups = new Lookups()) {
    this.lookups = lookups;
  }

  absorb(other: BundleOutput): void {
    for (const [stage, messages] of other.messages) this.send(stage, messages);
    for (const [name, elements] of other.outputs) append(entry(this.outputs, name, newList), elements);
    append(this.setAside, other.setAside);
    this.newest = Math.max(this.newest, other.newest);
    Object.assign(this.counters, addCounts(this.counters, other.counters));
  }

  /** Gives what it holds, and is then empty. */
  drain(): BundleOutput {
    // Swapped and not cleared: a cleared Map's old table would keep its elements from being collected young.
    const drained = Object.assign(new BundleOutput(), this);
    Object.assign(this, new BundleOutput(this.lookups));
    return drained;
  }

  send(stage: Stage, messages: readonly Message[]): void {
    if (messages.length > 0) append(entry(this.messages, stage, newList), messages);
  }

  setPaneAside(pane: SetAside): void {
    this.counters[pane.kind === 'late' ? 'latePanes' : 'rejectedPanes']++;
    this.setAside.push(pane);
  }

  /** Takes in what has arrived and is not late, and notes on each origin what became of it. Gives the new messages. */
  takeAll(arrivals: Arrivals): Map<Stage, Message[]> {
    const messages = this.take(arrivals, collectMessages);
    for (const [stage, ofStage] of messages) this.send(stage, ofStage);
    return messages;
  }

  /** `takeAll`, but hands the elements that are in time for a stage to `collect`. */
  take<T>(arrivals: Arrivals, collect: (inputs: StageInput[]) => T): T {
    const stageInputs: StageInput[] = [];
    const outputs: [name: string, item: WindowedValue, value: Json][] = [];
    for (const [{ operation, label }, items] of arrivals) {
      if (operation.kind === 'stage') {
        stageInputs.push({ ...operation, items: items.filter((item) => isInTime(item, operation.stage)) });
      } else if (operation.kind === 'output') {
        for (const item of items) {
          try {
            outputs.push([operation.name, item, toStorable(item.value, 'data')]);
          } catch (error) {
            fail(item.origin, label, error);
          }
        }
      }
    }

    const collected = collect(stageInputs);
    for (const { items } of stageInputs) for (const item of items) item.origin.reached = true;
    for (const [name, item, value] of outputs) {
      if (!isOk(item)) continue;
      item.origin.reached = true;
      this.counters.emitted++;
      entry(this.outputs, name, newList).push({ context: item.context, key: item.key, value });
    }
    return collected;
  }
}

function isInTime({ origin, context, slice }: WindowedValue, stage: ElementStage): boolean {
  if (slice) return true;
  const expiry = stage.expiryOf(context);
  if (origin.watermark < expiry) return true;
  origin.missed ??= { stage, window: context.window, expiry };
  return false;
}
