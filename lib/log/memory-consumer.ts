import { Core } from '../channel/core.js';
import { receive } from '../channel/receive.js';
import { Ring } from '../channel/ring.js';
import { settings } from '../channel/settings.js';
import type { Shelf } from './shelf.js';
import type { Claimant, Lease, Terms } from './store.js';

/** A record that has been delivered and not acknowledged. */
interface Pending {
  readonly sequence: number;
  attempt: number;
  /** When it comes again. Undefined once it stands in line for that. */
  due: number | undefined;
  timer: ReturnType<typeof setTimeout> | undefined;
}

/** The position and unacknowledged records of one consumer in the memory store. */
export class MemoryConsumer {
  readonly #shelf: Shelf;
  readonly #newest: () => number;
  /** The newest sequence that has been delivered. */
  #position: number;
  /** In the order of their sequences. */
  readonly #pending = new Map<number, Pending>();
  /** Those that are due. Some may have been acknowledged, extended or trimmed since. */
  readonly #line = new Ring<Pending>();
  /** Its receivers are the readers that wait for work. */
  readonly #bell = new Core<void>(settings());
  /** Timers run only while there is one. */
  #readers = 0;

  constructor(shelf: Shelf, newest: () => number) {
    this.#shelf = shelf;
    this.#newest = newest;
    this.#position = newest() - shelf.count;
  }

  join(terms: Terms): Claimant {
    this.#countReaders(1);
    return {
      claim: async (signal) => {
        for (;;) {
          const lease = this.#lease(terms);
          if (lease) return lease;
          signal.throwIfAborted();
          await receive(this.#bell, signal);
        }
      },
      leave: async () => this.#countReaders(-1),
    };
  }

  /** There is one more record to claim. */
  wakeOne(): void {
    this.#bell.put();
  }

  #countReaders(change: 1 | -1): void {
    const had = this.#readers > 0;
    if ((this.#readers += change) > 0 === had) return;
    for (const pending of this.#pending.values()) {
      if (pending.due !== undefined) this.#schedule(pending, pending.due - Date.now());
    }
  }

  #lease({ ackTimeout, onLoss }: Terms): Lease | undefined {
    const lost = this.#forgetTrimmed();
    if (lost > 0) onLoss(lost);
    const pending = this.#nextDue() ?? this.#nextNew();
    if (!pending) return undefined;
    const stored = this.#shelf.get(pending.sequence);
    if (!stored) return this.#lease({ ackTimeout, onLoss });
    const attempt = ++pending.attempt;
    // A reader whose lease has passed to another can still finish the job, but not delay it.
    const postpone = async (delay: number): Promise<void> => {
      if (pending.attempt !== attempt || !this.#pending.has(pending.sequence)) return;
      this.#schedule(pending, delay);
    };
    this.#schedule(pending, ackTimeout);
    return {
      stored,
      attempt,
      ack: async () => this.#forget(pending),
      nack: postpone,
      extend: () => postpone(ackTimeout),
    };
  }

  #nextDue(): Pending | undefined {
    while (this.#line.length > 0) {
      const pending = this.#line.shift();
      if (pending.due === undefined && this.#pending.has(pending.sequence)) return pending;
    }
    return undefined;
  }

  #nextNew(): Pending | undefined {
    if (this.#position === this.#newest()) return undefined;
    const pending = { sequence: ++this.#position, attempt: 0, due: undefined, timer: undefined };
    this.#pending.set(pending.sequence, pending);
    return pending;
  }

  #schedule(pending: Pending, delay: number): void {
    clearTimeout(pending.timer);
    if (delay > 0) {
      pending.due = Date.now() + delay;
      if (this.#readers > 0) pending.timer = setTimeout(() => this.#schedule(pending, 0), delay);
    } else {
      pending.due = undefined;
      this.#line.push(pending);
      this.wakeOne();
    }
  }

  #forget({ sequence, timer }: Pending): void {
    clearTimeout(timer);
    this.#pending.delete(sequence);
  }

  /** Returns how many unacknowledged records have gone from the shelf. */
  #forgetTrimmed(): number {
    const trimmed = this.#newest() - this.#shelf.count;
    let lost = Math.max(trimmed - this.#position, 0);
    this.#position += lost;
    for (const pending of this.#pending.values()) {
      if (pending.sequence > trimmed) break;
      this.#forget(pending);
      lost++;
    }
    return lost;
  }
}
