import type { Order } from './orders.js';
import { orderFor } from './orders.js';
import { burst } from './pacing.js';
import { Tally } from './tally.js';

/** How long, in ms, a burst may take to arrive before the rest counts as lost. */
const patience = 20_000;

/** Mixes an order with its place in the lap, so that a change of order spoils the sum too. */
function fingerprint({ id, total, customer, currency, paidAt }: Order, place: number): number {
  const content = id + Math.round(total * 100) + customer.length + currency.length + paidAt.length;
  return Math.imul(content, place + 1);
}

/**
 * The orders that have reached the far end in this lap. Unlike a bare tally it sleeps while it
 * waits, since polling would take a core from the broker or the worker.
 */
export class Arrivals {
  readonly #tally = new Tally();
  #count = 0;
  #nextBurst: Promise<void> | undefined;
  #wake: (() => void) | undefined;

  get count(): number {
    return this.#count;
  }

  /** Records one order. */
  readonly add = (order: Order): void => {
    this.#tally.add(fingerprint(order, this.#count));
    if (++this.#count % burst === 0) this.#wake?.();
  };

  /** Waits until `count` have arrived. It looks only after each whole burst. */
  async reach(count: number): Promise<void> {
    while (this.#count < count) await (this.#nextBurst ??= this.#awaitBurst());
  }

  /** Throws unless just the first `count` orders of a lap came, in order. Then starts anew. */
  verify(count: number): void {
    this.#tally.verify(count, 1, (place) => fingerprint(orderFor(place), place));
    this.#count = 0;
  }

  #awaitBurst(): Promise<void> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => reject(new Error(`orders stopped arriving after ${this.#count}`));
      const timer = setTimeout(giveUp, patience);
      this.#wake = () => {
        clearTimeout(timer);
        this.#nextBurst = this.#wake = undefined;
        resolve();
      };
    });
  }
}
