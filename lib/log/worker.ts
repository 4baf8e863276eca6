// One reader of a consumer. It claims an entry only when its loop asks for one, because an entry
// fetched ahead would use up its `ackTimeout` in a queue.

import { checkFiniteDelay, checkObject } from '../channel/checks.js';
import { succeed } from '../channel/pace.js';
import { quote } from '../pubsub/errors.js';
import type { Report } from '../pubsub/seam.js';
import type { Bury } from './dead-letters.js';
import { type Entry, entryOf, unreadable } from './entries.js';
import { ErrGap } from './errors.js';
import { retry } from './retry.js';
import type { Claimant, Journal, Lease } from './store.js';
import type { Supply } from './supply.js';
import type { Job } from './types.js';

/** How a worker treats its entries. */
export interface Rules {
  readonly consumer: string;
  readonly ackTimeout: number;
  readonly maxDeliveries: number;
  readonly bury: Bury;
  readonly report: Report;
}

export class Worker implements Supply<Job> {
  /** Resolves when it has stopped and given back what it held. */
  readonly left: Promise<void>;
  readonly #rules: Rules;
  readonly #wake: () => void;
  readonly #stopping = new AbortController();
  readonly #claimant: Promise<Claimant>;
  /** Unsettled leases and when each runs out, the soonest first. */
  readonly #held = new Map<Lease, number>();
  #claiming: Promise<void> | undefined;
  #ready: Job | undefined;
  #failure: { error: unknown } | undefined;

  constructor(journal: Journal, rules: Rules, wake: () => void) {
    const { consumer, ackTimeout, report } = rules;
    const { signal } = this.#stopping;
    const onLoss = (count: number): void => {
      const what = `The log trimmed ${count} of its entries before ${quote(consumer)} acknowledged`;
      report(new ErrGap(`${what} them; consume faster, or raise maxMessages or maxAge`));
    };
    this.#rules = rules;
    this.#wake = wake;
    this.#claimant = retry(() => journal.join(consumer, { ackTimeout, onLoss }), report, signal);
    this.#claimant.catch((error: unknown) => this.#fail(error));
    this.left = new Promise((resolve) => signal.addEventListener('abort', resolve))
      .then(() => this.#leave())
      .catch(report);
  }

  get ended(): boolean {
    return this.#stopping.signal.aborted && !this.#failure;
  }

  take(): Job | undefined {
    if (this.#failure) throw this.#failure.error;
    if (this.ended) return undefined;
    const job = this.#ready;
    this.#ready = undefined;
    if (!job) this.#claiming ??= this.#claim().catch((error: unknown) => this.#fail(error));
    return job;
  }

  stop(): void {
    this.#ready = undefined;
    this.#stopping.abort();
    this.#wake();
  }

  #fail(error: unknown): void {
    if (this.#stopping.signal.aborted) return;
    this.#failure = { error };
    this.stop();
  }

  async #claim(): Promise<void> {
    const { report, maxDeliveries } = this.#rules;
    const { signal } = this.#stopping;
    const claimant = await this.#claimant;
    while (!signal.aborted) {
      const lease = await retry(() => claimant.claim(signal), report, signal);
      const { stored, attempt } = lease;
      this.#hold(lease);
      if (signal.aborted) return;
      if ('error' in stored) {
        report(unreadable(stored));
        await this.#ack(lease).catch(report);
      } else if (attempt > maxDeliveries) {
        await this.#bury(lease, entryOf(stored));
      } else {
        this.#ready = this.#jobOf(lease, entryOf(stored));
        this.#claiming = undefined;
        return this.#wake();
      }
      await succeed(undefined);
    }
  }

  #jobOf(lease: Lease, entry: Entry): Job {
    /** Stands unless it failed to reach the store. Only an `ack` overrules a `nack`. */
    let verdict: Promise<void> | undefined;
    let acknowledged = false;
    const decide = (work: Promise<void>): Promise<void> => {
      work.catch(() => (verdict = undefined));
      return (verdict = work);
    };
    return {
      ...entry,
      attempt: lease.attempt,
      ack: () => {
        if (verdict && acknowledged) return verdict;
        acknowledged = true;
        return decide(this.#ack(lease));
      },
      nack: async (options = {}) => {
        checkObject('options', options);
        const delay = checkFiniteDelay('delay', options.delay ?? 0);
        await (verdict ?? decide(this.#nack(lease, delay)));
      },
      extend: async () => {
        // One that was given back must not be kept from the other readers.
        if (verdict || this.#stopping.signal.aborted) return;
        this.#hold(lease);
        await lease.extend();
      },
    };
  }

  #hold(lease: Lease): void {
    const now = Date.now();
    for (const [old, expiry] of this.#held) {
      if (expiry > now) break;
      this.#held.delete(old);
    }
    this.#held.delete(lease);
    this.#held.set(lease, now + this.#rules.ackTimeout);
  }

  #ack(lease: Lease): Promise<void> {
    this.#held.delete(lease);
    return lease.ack();
  }

  /** After the last delivery there is nothing to wait for: the next claim buries the entry. */
  #nack(lease: Lease, delay: number): Promise<void> {
    this.#held.delete(lease);
    return lease.nack(lease.attempt < this.#rules.maxDeliveries ? delay : 0);
  }

  /** An entry that cannot be buried stays unacknowledged, for another try after `ackTimeout`. */
  async #bury(lease: Lease, entry: Entry): Promise<void> {
    const { signal } = this.#stopping;
    try {
      await this.#rules.bury(entry, signal);
      await this.#ack(lease);
    } catch (error) {
      if (!signal.aborted) this.#rules.report(error, entry);
    }
  }

  async #leave(): Promise<void> {
    const claimant = await this.#claimant.catch(() => undefined);
    await this.#claiming;
    const now = Date.now();
    const held = [...this.#held].filter(([, expiry]) => expiry > now);
    this.#held.clear();
    // What cannot be given back comes again when its lease runs out.
    await Promise.allSettled(held.map(([lease]) => lease.nack(0)));
    await claimant?.leave();
  }
}
