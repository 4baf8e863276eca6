import { signalOf, unwatch, watch } from '../channel/abort.js';
import { checkFunction, checkType } from '../channel/checks.js';
import { Core, type Feeder } from '../channel/core.js';
import { Outlet } from '../channel/outlet.js';
import { CORE } from '../channel/receiver.js';
import { settings, type Settings } from '../channel/settings.js';
import type { Group } from './group.js';
import type { Hub } from './hub.js';
import type { Entry, Queue, Route } from './route.js';
import type { Callback, Message, Pattern, SubscribeOptions, Subscription } from './types.js';

/** What sets the queue of a responder apart from that of a subscription. */
export interface Responding {
  readonly group: symbol;
  readonly onDrop: (message: Message<unknown>) => void;
}

function settingsOf(
  { defaults }: Hub,
  { bufferSize = defaults.bufferSize, overflow = defaults.overflow }: SubscribeOptions<never>,
  onDrop = defaults.onDrop,
): Settings<Message<unknown>> {
  const usual =
    bufferSize === defaults.bufferSize &&
    overflow === defaults.overflow &&
    onDrop === defaults.onDrop;
  return usual ? defaults : settings(bufferSize, overflow, onDrop);
}

/** Applies a full subscriber's policy. Returns 1 if it took the message after all. */
export function overflow(queue: Queue, message: Message<unknown>): number {
  // No error reaches the publisher, so under 'error' too the message counts as dropped.
  if (queue.settings.overflow === 'error') queue.drop(message);
  return queue.overflow(message) ? 1 : 0;
}

/** The bus's side of a subscription. Once opened, it is on the bus until its channel closes. */
export class Inbox implements Entry, Feeder {
  readonly id: number;
  readonly core: Queue;
  readonly signal: AbortSignal | undefined;
  readonly group: Group | undefined;
  readonly #filter: Callback | undefined;

  constructor(
    readonly hub: Hub,
    readonly patterns: readonly Pattern[],
    options: SubscribeOptions<Message<unknown>> = {},
    responding?: Responding,
  ) {
    this.signal = signalOf(options);
    const { filter, group } = options;
    if (filter !== undefined) checkFunction('filter', filter);
    if (group !== undefined) checkType('group', typeof group === 'string' && !!group, 'a name');
    const groupName = responding?.group ?? group;
    this.#filter = filter;
    this.group = groupName === undefined ? undefined : hub.group(groupName);
    this.core = new Core(settingsOf(hub, options, responding?.onDrop), this);
    this.id = hub.nextId();
  }

  get role(): 'subscriber' {
    return 'subscriber';
  }

  /** Goes live. Messages may arrive during this call, so a reader that must be first waits already. */
  open(): Queue {
    const { hub, core, signal, group } = this;
    if (signal?.aborted) {
      core.close();
      return core;
    }
    hub.add(this);
    if (signal) watch(signal, this);
    // A group that had a member before has had the latest messages. Responders get only requests.
    const first = group === undefined || (group.join(this) && typeof group.name === 'string');
    if (first && hub.declarations.retaining) this.#replay();
    return core;
  }

  /** Whether it discards messages when full. */
  get lossy(): boolean {
    return this.core.settings.overflow.startsWith('drop');
  }

  /**
   * Takes a message whose publisher has gone. With nobody to wait for room, a queue that must lose
   * nothing is filled beyond its size, up to `maxWaiting`. False if it has reached even that.
   */
  adopt(message: Message<unknown>): boolean {
    const { core } = this;
    if (core.put(message)) return true;
    if (this.lossy) core.overflow(message);
    else if (core.buffer.length < this.hub.maxWaiting) core.buffer.push(message);
    else return false;
    return true;
  }

  /** Treats a message that its reader took, and left before starting on, like the backlog. */
  giveUp(message: Message<unknown>): void {
    if (!this.group?.handOver(message)) this.core.drop(message);
  }

  addTo(route: Route): void {
    const { group } = this;
    if (typeof group?.name === 'symbol') return void route.extend().responders.push(this);
    route.known = true;
    if (group) {
      const { groups } = route.extend();
      if (!groups.get(group)?.push(this)) groups.set(group, [this]);
    } else if (this.#filter) route.extend().filtered.push(this);
    else route.queues.push(this.core);
  }

  /** Asks the filter, which is users' code. */
  wants(message: Message<unknown>): boolean {
    return !this.core.closed && (!this.#filter || this.hub.passes(this.#filter, message));
  }

  stop(): void {
    if (this.signal) unwatch(this.signal, this);
    if (this.hub.remove(this)) this.group?.leave(this);
  }

  shut(): void {
    this.core.close();
  }

  abort(): void {
    this.core.abandon();
  }

  #replay(): void {
    this.hub.declarations.replay(this.patterns, (message) => {
      if (!this.wants(message) || this.core.closed) return;
      if (this.adopt(message)) this.hub.delivered++;
      else this.core.drop(message);
    });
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
