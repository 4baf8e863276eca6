import { unwatch, watch } from '../channel/abort.js';
import type { Core } from '../channel/core.js';
import { wake } from '../channel/pace.js';
import { type Operation, Waiter } from '../channel/waiter.js';
import { busClosed, type Hub } from './hub.js';
import type { Message } from './types.js';

type Place = Waiter<Message<unknown>>;

/** A publish that has to wait: one promise, however many subscribers and listeners it waits for. */
export class Publication implements Operation<Message<unknown>> {
  readonly promise: Promise<number>;
  /** How many subscribers took the message during the call to publish, and how many since. */
  tookAtOnce = 0;
  tookLater = 0;
  #settled = false;
  /** What it still waits for, and one more until `seal`. */
  #pending = 1;
  readonly #places: Place[] = [];
  readonly #hub: Hub;
  readonly #signal: AbortSignal | undefined;
  #resolve!: (count: number) => void;
  #reject!: (error: unknown) => void;

  constructor(hub: Hub, signal: AbortSignal | undefined) {
    this.#hub = hub;
    this.#signal = signal;
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  get aborted(): boolean {
    return this.#signal?.aborted ?? false;
  }

  get #count(): number {
    return this.tookAtOnce + this.tookLater;
  }

  /** Stands in line at a full subscriber. */
  waitForRoom(queue: Core<Message<unknown>>, message: Message<unknown>): void {
    const place = new Waiter(queue, this, this.#signal, message);
    queue.addSender(place);
    this.#places.push(place);
    this.#pending++;
    this.#hub.waiting++;
  }

  /** Waits for a promise too, and fails if that does. */
  waitFor(work: PromiseLike<unknown>): void {
    this.#pending++;
    work.then(
      () => this.#release(),
      (error: unknown) => this.#abandon(error),
    );
  }

  /** There is nothing more to add to the wait. */
  seal(): Promise<number> {
    this.#release();
    if (this.#signal && !this.#settled) {
      if (this.#signal.aborted) this.abort();
      else watch(this.#signal, this);
    }
    return this.promise;
  }

  complete(): void {
    this.#hub.waiting--;
    this.#hub.delivered++;
    this.tookLater++;
    this.#release();
  }

  end(place: Place): void {
    if (this.#hub.closed) return this.fail(place, busClosed());
    this.#hub.waiting--;
    place.core.drop(place.value!);
    this.#release();
  }

  fail(place: Place, error: unknown): void {
    this.#miss(place);
    this.#abandon(error);
  }

  abort(): void {
    this.#abandon(this.#signal!.reason);
  }

  /** A message that nobody got was simply refused. One that others got is a loss for this one. */
  #miss(place: Place): void {
    this.#hub.waiting--;
    if (this.#count > 0) place.core.drop(place.value!);
  }

  #release(): void {
    if (--this.#pending === 0 && this.#settle()) wake(this.#resolve, this.#count);
  }

  #abandon(error: unknown): void {
    if (!this.#settle()) return;
    for (const place of this.#places) {
      if (place.next === undefined) continue;
      place.withdraw();
      this.#miss(place);
    }
    wake(this.#reject, error);
  }

  #settle(): boolean {
    if (this.#settled) return false;
    if (this.#signal) unwatch(this.#signal, this);
    return (this.#settled = true);
  }
}
