import { signalOf, unwatch, watch } from '../channel/abort.js';
import { checkBoolean, checkFunction, isThenable } from '../channel/checks.js';
import type { Hub } from './hub.js';
import type { Entry, Route } from './route.js';
import type { Callback, Handle, ListenOptions, Message, Pattern, Patterns } from './types.js';

/** A function that is called during the publish. */
export class Listener implements Entry {
  readonly id: number;
  /** Whether it has been removed. A publish that is under way may still hold it. */
  #removed = false;
  readonly #once: boolean;
  readonly #filter: Callback | undefined;
  readonly #signal: AbortSignal | undefined;
  readonly #hub: Hub;

  constructor(
    hub: Hub,
    public patterns: readonly Pattern[],
    readonly callback: Callback,
    options: ListenOptions<Message<unknown>> = {},
  ) {
    checkFunction('listener', callback);
    this.#hub = hub;
    this.#signal = signalOf(options);
    this.#once = checkBoolean('once', options.once ?? false);
    this.#filter = options.filter;
    if (this.#filter !== undefined) checkFunction('filter', this.#filter);
    this.id = hub.nextId();
    if (this.#signal?.aborted) return;
    hub.add(this);
    if (this.#signal) watch(this.#signal, this);
    if (hub.declarations.retaining) this.#replay();
  }

  get role(): 'subscriber' {
    return 'subscriber';
  }

  /** Whether it takes every message, for as long as it is on the bus. */
  get unconditional(): boolean {
    return !this.#once && !this.#filter;
  }

  addTo(route: Route): void {
    route.known = true;
    route.listeners.push(this);
  }

  /** Whether it takes this message. If so, `call` must follow. */
  accepts(message: Message<unknown>): boolean {
    if (this.#removed) return false;
    // The filter may publish, and so use up a listener that is to run once.
    if (this.#filter && (!this.#hub.passes(this.#filter, message) || this.#removed)) return false;
    if (this.#once) this.abort();
    return true;
  }

  call(message: Message<unknown>): Promise<void> | undefined {
    return notify(this.#hub, this.callback, message);
  }

  /** Leaves it callable: a message published before the bus closed still reaches everyone. */
  shut(): void {
    if (this.#signal) unwatch(this.#signal, this);
    this.#hub.remove(this);
  }

  abort(): void {
    this.#removed = true;
    this.shut();
  }

  /** Stops listening to some of its patterns. */
  forget(patterns: readonly Pattern[]): void {
    const kept = this.patterns.filter((own) => !patterns.some((other) => alike(own, other)));
    if (kept.length === this.patterns.length) return;
    if (kept.length === 0) return this.abort();
    this.#hub.remove(this);
    this.patterns = kept;
    this.#hub.add(this);
  }

  #replay(): void {
    this.#hub.declarations.replay(this.patterns, (message) => {
      if (!this.accepts(message)) return;
      this.#hub.delivered++;
      void this.call(message);
    });
  }
}

/** Calls a listener, and never throws. If it goes on working, returns a promise that never rejects. */
export function notify(
  hub: Hub,
  callback: Callback,
  message: Message<unknown>,
): Promise<void> | undefined {
  try {
    const result = callback(message);
    if (result !== undefined && isThenable(result)) return follow(hub, result, message);
  } catch (error) {
    hub.report(error, message);
  }
  return undefined;
}

async function follow(
  hub: Hub,
  work: PromiseLike<unknown>,
  message: Message<unknown>,
): Promise<void> {
  hub.activity.begin();
  hub.listening++;
  try {
    await work;
  } catch (error) {
    hub.report(error, message);
  }
  hub.listening--;
  hub.activity.finish();
}

function alike(one: Pattern, other: Pattern): boolean {
  return typeof one === typeof other && String(one) === String(other);
}

/** Removes listeners: from these patterns or from all, and with this callback or with any. */
export function off(hub: Hub, given: Patterns | undefined, callback: unknown): void {
  const { router } = hub;
  const patterns = given === undefined ? undefined : router.check(given);
  if (callback !== undefined) checkFunction('listener', callback);
  const spelled = patterns?.every((pattern) => typeof pattern === 'string');
  const entries = spelled
    ? (patterns as string[]).flatMap((pattern) => router.entriesOn(pattern))
    : router.entries();
  for (const entry of entries) {
    if (!(entry instanceof Listener) || (callback && callback !== entry.callback)) continue;
    entry.forget(patterns ?? entry.patterns);
  }
}

/** A handle whose `close()` and `using` both do the one thing. */
export function handleOf(close: () => void): Handle {
  return { close, [Symbol.dispose]: close };
}
