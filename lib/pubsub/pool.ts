// Workers behind a subscription.
//
// The pool stands in the queue's line whenever it has a worker to spare. So a message is either in
// a worker's hands or behind one that is, and `idle` needs to count only the workers.

import { unwatch, watch } from '../channel/abort.js';
import { checkCount, checkFunction } from '../channel/checks.js';
import { fulfilled, spend } from '../channel/pace.js';
import { type Operation, Waiter } from '../channel/waiter.js';
import type { Interruptible } from './activity.js';
import type { Inbox } from './inbox.js';
import type { Handle, Handler, HandlerContext, HandlerOptions, Message } from './types.js';

/**
 * What a handler gets with one message. Each has a signal of its own, so that the listeners a
 * handler leaves on it do not pile up. The signal is made only if the handler asks.
 */
class Context implements HandlerContext {
  #controller: AbortController | undefined;

  get signal(): AbortSignal {
    return (this.#controller ??= new AbortController()).signal;
  }

  // Static, so that a handler finds nothing on its context but the signal.
  static isAborted(context: Context): boolean {
    return context.#controller?.signal.aborted ?? false;
  }

  static abort(context: Context, reason: unknown): void {
    (context.#controller ??= new AbortController()).abort(reason);
  }
}

/** Whether an error is just a signal's abort coming back, as it is or wrapped as Node wraps it. */
export function isAbortOf(signal: AbortSignal, error: unknown): boolean {
  return signal.aborted && [error, (error as Error | undefined)?.cause].includes(signal.reason);
}

/** Runs a handler on the messages of one inbox, several at a time. */
export class Pool implements Operation<Message<unknown>>, Interruptible {
  readonly #inbox: Inbox;
  readonly #handler: Handler<Message<unknown>>;
  readonly #concurrency: number;
  readonly #workers = new Set<{ context: Context }>();
  readonly #waiter: Waiter<Message<unknown>>;

  constructor(inbox: Inbox, handler: unknown, { concurrency = 1 }: HandlerOptions<never> = {}) {
    checkFunction('handler', handler);
    this.#concurrency = checkCount('concurrency', concurrency, 1);
    this.#inbox = inbox;
    this.#handler = handler as Handler<Message<unknown>>;
    this.#waiter = new Waiter(inbox.core, this, undefined);
  }

  /** Opens the inbox and starts work. */
  open(): Handle {
    const { hub, signal } = this.#inbox;
    const core = this.#inbox.open();
    hub.activity.interruptible.add(this);
    // The inbox watches it too, but only while it is open. Handlers may run for longer.
    if (signal && !signal.aborted) watch(signal, this);
    this.#fill();
    return { close: () => core.close(), [Symbol.dispose]: () => this.interrupt(undefined) };
  }

  complete(_: unknown, message: Message<unknown>): void {
    void this.#work(message);
    this.#fill();
  }

  end(): void {
    this.#fill();
  }

  fail(): void {}

  abort(): void {
    this.interrupt(this.#inbox.signal!.reason);
  }

  interrupt(reason: unknown): void {
    this.#inbox.core.abandon();
    for (const { context } of this.#workers) Context.abort(context, reason);
  }

  /** Puts spare workers to work or in line, and retires the pool once it has nothing left to do. */
  #fill(): void {
    const { core, hub, signal } = this.#inbox;
    while (this.#workers.size < this.#concurrency && core.hasValue()) void this.#work(core.take());
    if (!core.closed) {
      const spare = this.#workers.size < this.#concurrency;
      if (spare && this.#waiter.next === undefined) core.addReceiver(this.#waiter);
    } else if (this.#workers.size === 0 && hub.activity.interruptible.delete(this)) {
      if (signal) unwatch(signal, this);
      if (core.error !== undefined) hub.report(core.error);
    }
  }

  async #work(message: Message<unknown>): Promise<void> {
    const { core, hub } = this.#inbox;
    const handler = this.#handler;
    const worker = { context: new Context() };
    this.#workers.add(worker);
    hub.activity.begin();
    // This may be the step in which subscriptions get a message, where no user code may run.
    let turn: Promise<void> | undefined = spend() ?? fulfilled;
    for (; ; message = core.take(), turn = spend()) {
      if (turn) await turn;
      const { context } = worker;
      if (Context.isAborted(context)) {
        this.#inbox.giveUp(message);
        break;
      }
      try {
        await handler(message, context);
      } catch (error) {
        if (!isAbortOf(context.signal, error)) hub.report(error, message);
      }
      if (!core.hasValue()) break;
      worker.context = new Context();
    }
    this.#workers.delete(worker);
    this.#fill();
    hub.activity.finish();
  }
}
