import { show } from '../../model/errors.ts';
import { NULL_KEY } from '../../model/keys.ts';
import { type Json, toStorable } from '../../model/storable.ts';
import { formatDuration } from '../../model/time.ts';
import type { OrderedElement } from '../ordered/element.ts';
import { HANDLER_PREFIX, type Handler, type Logic, type Work } from '../ordered/logic.ts';
import type { Kept } from '../ordering.ts';
import type { Slot } from '../state.ts';
import type { AnyProcess } from './definition.ts';
import { OpenKey, type ProcessSettings, type StoredKey } from './open-key.ts';

const TIMERS: Kept['timers'] = {
  label: 'keys with timers',
  of: (name, { state }) =>
    (state as StoredKey)[1].map(([tag, time]) => ({
      key: name.slice(HANDLER_PREFIX.length),
      time,
      title: `Timer ${show(tag)}`,
    })),
};

/** `initial` is what the definition's `state` gave. `ttlMs` may be infinite. */
export function processLogic(definition: AnyProcess, initial: Json, ttlMs: number): Logic {
  const settings: ProcessSettings = { definition, initial, initialText: JSON.stringify(initial), ttlMs };
  const ttl = ttlMs === Infinity ? 'none' : formatDuration(ttlMs);
  const version = String(definition.version ?? 'none');
  return {
    kind: 'process',
    summary: ttlMs === Infinity ? 'process' : `process with ttl ${ttl}`,
    settings: { ttl, version },
    aspects: { version },
    kept: { label: 'keys with state', timers: definition.onTimer && TIMERS },
    toElement: ({ key = NULL_KEY, context, value }, rank) => ({
      key,
      time: context.time,
      rank,
      value: toStorable(value),
    }),
    handler: (work) => new ProcessHandler(settings, work),
  };
}

/** Each key has one slot, with its state and its timers. */
class ProcessHandler implements Handler {
  readonly #settings: ProcessSettings;
  readonly #work: Work;
  /** By key: those whose slots are out of date. */
  #open = new Map<string, OpenKey>();

  constructor(settings: ProcessSettings, work: Work) {
    this.#settings = settings;
    this.#work = work;
  }

  namesFor({ key }: OrderedElement): string[] {
    return this.#open.has(key) ? [] : [HANDLER_PREFIX + key];
  }

  take(element: OrderedElement): string | undefined {
    const ofKey = this.#opened(element.key);
    if (ofKey.fireBefore(element.time)) return '';
    ofKey.take(element);
    return undefined;
  }

  fire(name: string, watermark: number): boolean {
    const key = name.slice(HANDLER_PREFIX.length);
    const ofKey = this.#opened(key);
    if (ofKey.fireBefore(watermark)) return false;
    this.#write(key, ofKey.toSlot(watermark));
    this.#open.delete(key);
    return true;
  }

  flush(): void {
    for (const [key, ofKey] of this.#open) this.#write(key, ofKey.toSlot());
    this.#open = new Map();
  }

  #opened(key: string): OpenKey {
    let ofKey = this.#open.get(key);
    if (!ofKey) {
      const stored = this.#work.slots.get(HANDLER_PREFIX + key)?.state as StoredKey | undefined;
      ofKey = new OpenKey(this.#settings, this.#work, key, stored);
      this.#open.set(key, ofKey);
    }
    return ofKey;
  }

  #write(key: string, slot: Slot | undefined): void {
    const { slots } = this.#work;
    const name = HANDLER_PREFIX + key;
    const before = slots.get(name);
    if (!slot) slots.delete(name);
    else if (before?.eventTimer !== slot.eventTimer || JSON.stringify(before.state) !== JSON.stringify(slot.state))
      slots.set(name, slot);
  }
}
