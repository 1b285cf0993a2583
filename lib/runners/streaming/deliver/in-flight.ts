import { SECOND } from '../../../model/time.ts';
import type { Clock } from '../ports.ts';

/** How long a round waits for a delivery before it goes on beside it, and how long if firing has work left. */
const PATIENCE_MS = { usual: SECOND, inHurry: 100 };
const SLOW_FIRING_MS = 4 * SECOND;
const SHARE_OF_FIRING = 1 / 8;

interface Delivery {
  ended: boolean;
  readonly end: Promise<void>;
}

/** A run's deliveries. Each output has at most one under way, and a slow one holds up neither firing nor the others. */
export class InFlightDeliveries {
  readonly #clock: Clock;
  readonly #running = new Map<string, Delivery>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Whether a delivery has outlasted its round, so that another round has to see what it leaves. */
  get isAnyRunning(): boolean {
    return this.#running.size > 0;
  }

  /** Call it before reading the heads, which a delivery that ends later would leave stale. */
  forgetEnded(): void {
    for (const [output, { ended }] of this.#running) if (ended) this.#running.delete(output);
  }

  /**
   * Starts `deliver`, which must not reject, unless the output has a delivery already. Waits a while for its end.
   * `firingMs` is how long the round's slowest commit took.
   */
  async send(output: string, isInHurry: boolean, firingMs: number, deliver: () => Promise<void>): Promise<void> {
    // Callbacks block the thread, so beside slow ones a delivery makes one call for each commit. It is owed a share.
    const owedMs = firingMs < SLOW_FIRING_MS ? 0 : Math.min(PATIENCE_MS.usual, SHARE_OF_FIRING * firingMs);
    const running = this.#running.get(output);
    if (running) return owedMs > 0 ? this.#awaitEnd(running, owedMs) : undefined;
    const delivery = {
      ended: false,
      end: deliver().then(() => {
        delivery.ended = true;
      }),
    };
    this.#running.set(output, delivery);
    await this.#awaitEnd(delivery, Math.max(owedMs, isInHurry ? PATIENCE_MS.inHurry : PATIENCE_MS.usual));
    if (delivery.ended) this.#running.delete(output);
  }

  async #awaitEnd({ end }: Delivery, ms: number): Promise<void> {
    let cancel: (() => void) | undefined;
    const patience = new Promise<void>((resolve) => {
      cancel = this.#clock.after?.(ms, resolve);
    });
    await Promise.race([end, patience]);
    cancel?.();
  }

  async allEnded(): Promise<void> {
    await Promise.all([...this.#running.values()].map(({ end }) => end));
  }
}
