import { abortable, signalOf } from '../channel/abort.js';
import { checkObject } from '../channel/checks.js';
import type { AbortOptions } from '../channel/types.js';
import { Hub } from './hub.js';
import { Inbox, InboxOutlet } from './inbox.js';
import { handleOf, Listener } from './listener.js';
import { checkPatterns } from './patterns.js';
import { publish, tryPublish } from './publish.js';
import type {
  Callback,
  Handle,
  ListenOptions,
  Message,
  Pattern,
  Patterns,
  PublishOptions,
  PubSubOptions,
  SubscribeOptions,
  Subscription,
  Topics,
} from './types.js';

/**
 * A bus that hands each subscriber a bounded, closable channel of the messages it asked for.
 *
 * ```ts
 * const bus = new PubSub<Order>();
 * const orders = bus.subscribe('order.*');
 * await bus.publish('order.paid', order);
 * for await (const { topic, payload } of orders) console.log(topic, payload);
 * ```
 */
export class PubSub<T = unknown> implements AsyncDisposable {
  readonly #hub: Hub;

  constructor(options: PubSubOptions<T> = {}) {
    checkObject('options', options);
    this.#hub = new Hub(options as PubSubOptions<unknown>);
    const { topics = [] } = options;
    if (Array.isArray(topics) && topics.length === 0) return;
    this.#hub.add({
      id: this.#hub.nextId(),
      patterns: checkPatterns(topics, this.#hub.router.separator, 'Each of topics'),
      addTo: (route) => (route.known = true),
      shut() {},
    });
  }

  /** Whether `close` has been called. */
  get closed(): boolean {
    return this.#hub.closed;
  }

  /**
   * Sends a message to every subscriber that matches, and resolves to how many took it. Those with
   * room get it at once. It waits for full ones under `'block'`, and for listeners' promises.
   *
   * Cancelling withdraws the message from the subscribers it still waits for. Those that have it
   * keep it; if there are any, the others count it in `dropped`.
   */
  publish(topic: Topics, payload: T, options?: PublishOptions): Promise<number> {
    return publish(this.#hub, topic, payload, options);
  }

  /** Like `publish`, but never waits: a full subscriber misses the message and counts it. */
  tryPublish(topic: Topics, payload: T, options?: Pick<PublishOptions, 'headers'>): number {
    return tryPublish(this.#hub, topic, payload, options);
  }

  /** A channel of the matching messages, live from this call on. */
  subscribe(patterns: Patterns, options?: SubscribeOptions<Message<T>>): Subscription<T>;
  subscribe(patterns: Patterns, options?: object): Subscription<unknown> {
    return new InboxOutlet(new Inbox(this.#hub, this.#admit(patterns), options).core);
  }

  /** Calls a listener during each matching publish, after the listeners added before it. */
  on(
    patterns: Patterns,
    listener: (message: Message<T>) => unknown,
    options?: ListenOptions<Message<T>>,
  ): Handle;
  on(patterns: Patterns, callback: (message: never) => unknown, options?: object): Handle {
    const listener = new Listener(this.#hub, this.#admit(patterns), callback as Callback, options);
    return handleOf(() => listener.abort());
  }

  /**
   * Closes the bus at once: waiting publishers and later calls get `ErrClosed`, and subscriptions
   * end after their backlog. Resolves when listeners have finished their work. Harmless twice.
   *
   * Cancelling ends only that wait. The bus is closed either way.
   */
  async close(options?: AbortOptions): Promise<void> {
    const signal = signalOf(options);
    this.#hub.close();
    await abortable(this.#hub.activity.idle(), signal);
  }

  /** Closes the bus at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #admit(patterns: Patterns): readonly Pattern[] {
    this.#hub.checkOpen();
    return checkPatterns(patterns, this.#hub.router.separator);
  }
}
