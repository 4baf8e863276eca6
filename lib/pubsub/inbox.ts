import { signalOf, unwatch, watch } from '../channel/abort.js';
import { checkFunction } from '../channel/checks.js';
import { Core, type Feeder } from '../channel/core.js';
import { Outlet } from '../channel/outlet.js';
import { CORE } from '../channel/receiver.js';
import { settings, type Settings } from '../channel/settings.js';
import type { Hub } from './hub.js';
import type { Entry, Route } from './route.js';
import type { Callback, Message, Pattern, SubscribeOptions, Subscription } from './types.js';

function settingsOf(
  { defaults }: Hub,
  { bufferSize = defaults.bufferSize, overflow = defaults.overflow }: SubscribeOptions<never>,
): Settings<Message<unknown>> {
  if (bufferSize === defaults.bufferSize && overflow === defaults.overflow) return defaults;
  return settings(bufferSize, overflow, defaults.onDrop);
}

/** The bus's side of a subscription. It is on the bus exactly as long as its channel is open. */
export class Inbox implements Entry, Feeder {
  readonly id: number;
  readonly core: Core<Message<unknown>>;
  readonly filter: Callback | undefined;
  readonly #hub: Hub;
  readonly signal: AbortSignal | undefined;

  constructor(
    hub: Hub,
    readonly patterns: readonly Pattern[],
    options: SubscribeOptions<Message<unknown>> = {},
  ) {
    this.#hub = hub;
    this.signal = signalOf(options);
    this.filter = options.filter;
    if (this.filter !== undefined) checkFunction('filter', this.filter);
    this.core = new Core(settingsOf(hub, options), this);
    this.id = hub.nextId();
    if (this.signal?.aborted) {
      this.core.close();
    } else {
      if (this.signal) watch(this.signal, this);
      hub.add(this);
    }
  }

  addTo(route: Route): void {
    route.known = true;
    if (this.filter) route.filtered.push(this);
    else route.queues.push(this.core);
  }

  stop(): void {
    if (this.signal) unwatch(this.signal, this);
    this.#hub.remove(this);
  }

  shut(): void {
    this.core.close();
  }

  abort(): void {
    this.core.abandon();
  }
}

/** The reader's side of a subscription. */
export class InboxOutlet extends Outlet<Message<unknown>> implements Subscription<unknown> {
  get id(): number {
    return (this[CORE].feeder as Inbox).id;
  }

  get patterns(): readonly Pattern[] {
    return [...(this[CORE].feeder as Inbox).patterns];
  }
}
