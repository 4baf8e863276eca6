// The engine under every operator: it reads sources, feeds one core, and stops at once.
//
// Invariants:
//   the core is closed        =>  no source is held and no timer is set
//   the work has ended        =>  the core closes when the last offered value has been taken
//   a value will go nowhere   =>  it is counted in `dropped`

import { Core, type Feeder } from '../channel/core.js';
import { Outlet } from '../channel/outlet.js';
import { fulfilled } from '../channel/pace.js';
import { settings } from '../channel/settings.js';
import type { Source } from '../channel/source.js';
import type { ClosableChannel } from '../channel/types.js';
import { type Operation, Waiter } from '../channel/waiter.js';
import { failure } from './failure.js';
import { Intake } from './intake.js';

/** An operator's side of the channel that it returns. */
export class Stage<T> implements Feeder {
  readonly core: Core<T>;
  /** How many emitted values wait for a reader or for room. */
  offered = 0;
  #lastOffer = fulfilled;
  #timer: ReturnType<typeof setTimeout> | undefined = undefined;
  readonly #cleanups: (() => void)[] = [];

  constructor(bufferSize?: number) {
    this.core = new Core(settings<T>(bufferSize), this);
  }

  /** Begins to read a source, until the channel closes at the latest. */
  open<In>(source: Source<In>): Intake<In> {
    const intake = new Intake(source, () => this.drop());
    this.onStop(() => intake.release());
    return intake;
  }

  /**
   * Sends a value that stands for `weight` values of the source. Resolves when it has been taken,
   * or dropped because the channel closed.
   */
  emit(value: T, weight = 1): Promise<void> {
    const { core } = this;
    if (core.closed) this.drop(weight);
    if (core.closed || core.put(value)) return fulfilled;
    const settle = (waiter: Waiter<T>, dropped: number): void => {
      this.offered--;
      this.drop(dropped);
      waiter.resolve();
    };
    const offer: Operation<T> = {
      complete: (waiter) => settle(waiter, 0),
      end: (waiter) => settle(waiter, weight),
      fail: (waiter) => settle(waiter, weight),
    };
    const waiter = new Waiter(core, offer, undefined, value);
    core.addSender(waiter);
    this.offered++;
    return (this.#lastOffer = waiter.promise());
  }

  /** Resolves when no value is on offer. */
  async idle(): Promise<void> {
    while (this.offered > 0) await this.#lastOffer;
  }

  drop(count = 1): void {
    this.core.dropped += count;
  }

  /** Sets the stage's one timer, in place of any earlier setting. */
  setTimer(ms: number, callback: () => void): void {
    this.clearTimer();
    if (ms !== Infinity && !this.core.closed) this.#timer = setTimeout(callback, ms);
  }

  clearTimer(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  /** Calls back when the channel closes, for whatever reason. */
  onStop(cleanup: () => void): void {
    this.#cleanups.push(cleanup);
  }

  stop(): void {
    this.clearTimer();
    for (const cleanup of this.#cleanups.splice(0)) cleanup();
  }

  /** The reader's side. It ends as `work` does, after the values that were emitted. */
  outlet(work: Promise<unknown>): ClosableChannel<T> {
    const end = async (error?: unknown): Promise<void> => {
      await this.idle();
      this.core.close(error);
    };
    void work.then(
      () => end(),
      (reason: unknown) => end(failure(reason)),
    );
    return new Outlet(this.core);
  }
}
