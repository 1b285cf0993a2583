import { SECOND } from '../../../model/time.ts';
import type { Limits } from '../../../operators/context.ts';
import { copiesAfter, looksUp, type Stage } from '../../../runtime/graph.ts';

const GROWTH = 4;
const FIRST_STRIDE = 16;
/** A `mapBatch` call may be slow whatever its size, so its stride starts larger. */
const FIRST_LOOKUP = 100;
const SLOW_LOOKUP_MS = 15 * SECOND;
/** Each entry may be one more merge into the same accumulator. */
const MAX_ENTRIES = 10_000;

interface StrideLimits {
  readonly first: number;
  readonly most: number;
  /** The stride grows only while it is expected to take less than this. */
  readonly aimMs: number;
  readonly tooSlowMs: number;
}

/** How many things to take at once. It shrinks when they turn out slow or large, and grows by degrees. */
export class Stride {
  size: number;
  readonly #limits: StrideLimits;

  constructor(limits: StrideLimits, start: number | undefined) {
    this.#limits = limits;
    this.size = Math.min(limits.first, limits.most, start ?? Infinity);
  }

  /** The size that the next commit should start with. Undefined for the default. */
  get stored(): number | undefined {
    return this.size < Math.min(this.#limits.first, this.#limits.most) ? this.size : undefined;
  }

  limitTo(count: number): void {
    this.size = Math.min(this.size, Math.max(1, Math.ceil(count)));
  }

  fallBelow(count: number): void {
    this.size = Math.max(1, Math.floor(Math.min(count, this.#limits.first) / GROWTH));
  }

  /** Adapts to a stride of `count`, whose results took `share` of a commit's bytes. It aims at half at most. */
  learn(count: number, tookMs: number, share = 0): void {
    const { most, aimMs, tooSlowMs } = this.#limits;
    const fitting = (ms: number): number => Math.floor(count / Math.max(tookMs / ms, 2 * share));
    if (fitting(tooSlowMs) < count) this.size = Math.max(1, fitting(tooSlowMs));
    else if (count >= this.size) this.size = Math.max(this.size, Math.min(fitting(aimMs), GROWTH * this.size, most));
  }
}

/** How many slots or messages a stage takes at once. */
export function strideOf(
  stage: Stage,
  { ms, slots, partials }: Limits,
  start: number | undefined,
  longest: number,
): Stride {
  const [first, tooSlowMs] = looksUp(stage.first) ? [FIRST_LOOKUP, SLOW_LOOKUP_MS] : [FIRST_STRIDE, ms];
  // Copies in sliding windows take memory even where they combine into few messages, which is all that is weighed.
  const fitting = Math.ceil(partials / copiesAfter(stage.first));
  return new Stride({ first, most: Math.min(longest, slots, fitting), aimMs: ms, tooSlowMs }, start);
}

/** How many log entries a partition takes in one pass. */
export function intakeOf({ ms }: Limits, start: number | undefined): Stride {
  return new Stride({ first: MAX_ENTRIES, most: MAX_ENTRIES, aimMs: ms, tooSlowMs: SLOW_LOOKUP_MS }, start);
}
