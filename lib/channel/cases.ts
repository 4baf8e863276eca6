// The kinds of case, and the small interface through which `select` knows them all.

import { unwatch, watch } from './abort.js';
import { Offer } from './channel.js';
import { checkDelay } from './checks.js';
import type { Core } from './core.js';
import { CORE, Receiver } from './receiver.js';
import type { TimeoutCase } from './types.js';
import { type Operation, Waiter } from './waiter.js';

/** @internal What a select resolves to. */
export interface Outcome {
  key: string;
  value: unknown;
  done: boolean;
}

/** @internal A select that waits. The first call withdraws all of its cases. */
export interface Selection {
  readonly signal: AbortSignal | undefined;
  choose(outcome: Outcome): void;
  fail(error: unknown): void;
}

/** @internal One case of one select. */
export interface Case {
  /** Takes effect now if it can. Throws what the select rejects with. */
  poll(): Outcome | undefined;
  enlist(selection: Selection): void;
  withdraw(): void;
}

/** A case that waits in a channel's queue. */
abstract class ChannelCase implements Case, Operation<unknown> {
  protected selection: Selection | undefined = undefined;
  protected waiter: Waiter<unknown> | undefined = undefined;

  constructor(
    protected readonly key: string,
    protected readonly core: Core<unknown>,
  ) {}

  abstract poll(): Outcome | undefined;
  abstract enlist(selection: Selection): void;
  abstract complete(waiter: Waiter<unknown>, value: unknown): void;

  /** A closed channel is always ready, so polling it gives the outcome. */
  end(): void {
    try {
      this.selection!.choose(this.poll()!);
    } catch (error) {
      this.selection!.fail(error);
    }
  }

  fail(_: Waiter<unknown>, reason: unknown): void {
    this.selection!.fail(reason);
  }

  withdraw(): void {
    this.waiter?.withdraw();
  }

  protected waiterFor(selection: Selection, value?: unknown): Waiter<unknown> {
    this.core.checkWaiting();
    this.selection = selection;
    return (this.waiter = new Waiter(this.core, this, selection.signal, value));
  }
}

class Receiving extends ChannelCase {
  poll(): Outcome | undefined {
    const { key, core } = this;
    if (core.hasValue()) return { key, value: core.take(), done: false };
    return core.hasEnded() ? { key, value: undefined, done: true } : undefined;
  }

  enlist(selection: Selection): void {
    this.core.addReceiver(this.waiterFor(selection));
  }

  complete(_: Waiter<unknown>, value: unknown): void {
    this.selection!.choose({ key: this.key, value, done: false });
  }
}

class Sending extends ChannelCase {
  readonly #value: unknown;

  constructor(key: string, { core, value }: Offer<unknown>) {
    super(key, core);
    this.#value = value;
  }

  poll(): Outcome | undefined {
    return this.core.send(this.#value) ? happened(this.key) : undefined;
  }

  enlist(selection: Selection): void {
    this.core.addSender(this.waiterFor(selection, this.#value));
  }

  complete(): void {
    this.selection!.choose(happened(this.key));
  }
}

/** @internal A case that waits for a timer, or with `Infinity` only for the signal. */
export class Timing implements Case {
  #selection: Selection | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    readonly key: string,
    readonly ms: number,
  ) {}

  poll(): undefined {
    return undefined;
  }

  enlist(selection: Selection): void {
    this.#selection = selection;
    if (selection.signal) watch(selection.signal, this);
    if (this.ms === Infinity) return;
    this.#timer = setTimeout(() => selection.choose(happened(this.key)), this.ms);
  }

  abort(): void {
    this.#selection!.fail(this.#selection!.signal!.reason);
  }

  withdraw(): void {
    clearTimeout(this.#timer);
    if (this.#selection?.signal) unwatch(this.#selection.signal, this);
  }
}

function happened(key: string): Outcome {
  return { key, value: undefined, done: false };
}

class Timeout {
  constructor(readonly ms: number) {}
}

/**
 * A `select` case that is chosen after `ms` without another. The timer starts only if the select
 * has to wait and is cleared when it ends, so one `timeout` can serve many selects.
 */
export function timeout(ms: number): TimeoutCase {
  return new Timeout(checkDelay('ms', ms)) as unknown as TimeoutCase;
}

/** @internal The case for what a caller listed under `key`. */
export function caseOf(key: string, listed: unknown): Case {
  if (listed instanceof Receiver) return new Receiving(key, listed[CORE]);
  if (listed instanceof Offer) return new Sending(key, listed);
  if (listed instanceof Timeout) return new Timing(key, listed.ms);
  throw new TypeError(`Case '${key}' must be a channel, channel.sending(value) or timeout(ms)`);
}
