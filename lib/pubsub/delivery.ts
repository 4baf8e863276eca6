// Hands one message to everyone on its route.
//
// All subscriptions get it in one step, during which no user code runs. Filters are asked before
// that step and listeners are called after it. So whatever they publish comes wholly before or
// wholly after this message, and every subscription sees one and the same order.

import type { Core } from '../channel/core.js';
import { tooManyWaiting } from '../channel/errors.js';
import type { Hub } from './hub.js';
import type { Listener } from './listener.js';
import { Publication } from './publication.js';
import type { Route } from './route.js';
import type { Message } from './types.js';

type Queue = Core<Message<unknown>>;

/** How a publish waits. A publish with none misses the subscribers that are full. */
export interface Patience {
  readonly signal: AbortSignal | undefined;
  readonly serial: boolean;
}

/** In a publish to several topics, the message for each entry that the first does not match. */
export type Aliases = ReadonlyMap<unknown, Message<unknown>>;

/** Returns how many took the message, or a promise of that if it has `patience` and must wait. */
export function deliver(
  hub: Hub,
  route: Route,
  message: Message<unknown>,
  patience: Patience | undefined,
  aliases?: Aliases,
): number | Promise<number> {
  const queues = route.filtered.length > 0 ? willing(hub, route, message, aliases) : route.queues;
  if (patience && hub.waiting + queues.length > hub.maxWaiting) checkWaiting(hub, queues);
  if (patience?.signal?.aborted) throw patience.signal.reason;
  if (hub.listening >= hub.maxWaiting && route.listeners.length > 0)
    throw tooManyWaiting(hub.maxWaiting);
  hub.published++;

  let count = 0;
  let publication: Publication | undefined;
  for (let index = 0; index < queues.length; index++) {
    const queue = queues[index]!;
    const copy = aliases?.get(queue.feeder) ?? message;
    if (queue.put(copy)) count++;
    else if (!patience || queue.settings.overflow !== 'block') count += overflow(queue, copy);
    else (publication ??= new Publication(hub, patience.signal)).waitForRoom(queue, copy);
  }

  const { listeners } = route;
  for (let index = 0; index < listeners.length; index++) {
    const listener = listeners[index]!;
    const copy = aliases?.get(listener) ?? message;
    if (!listener.accepts(copy)) continue;
    count++;
    // The listener may cancel the publish, which then needs to know that somebody has it.
    if (publication) publication.tookAtOnce = count;
    const work = listener.call(copy);
    if (work === undefined || !patience) continue;
    publication ??= new Publication(hub, patience.signal);
    if (patience.serial) {
      const rest = listeners.slice(index + 1);
      publication.waitFor(callInTurn(hub, publication, work, rest, message, aliases));
      break;
    }
    publication.waitFor(work);
  }

  hub.delivered += count;
  if (publication === undefined) return count;
  publication.tookAtOnce = count;
  return publication.seal();
}

/** The route's subscriptions that want this message. */
function willing(hub: Hub, route: Route, message: Message<unknown>, aliases?: Aliases): Queue[] {
  const queues = [...route.queues];
  for (const inbox of route.filtered) {
    if (inbox.core.closed) continue;
    if (hub.passes(inbox.filter!, aliases?.get(inbox) ?? message)) queues.push(inbox.core);
  }
  // A filter may have closed anything.
  hub.checkOpen();
  return queues.filter((queue) => !queue.closed);
}

function checkWaiting(hub: Hub, queues: Queue[]): void {
  const full = queues.filter((queue) => queue.wouldBlock()).length;
  if (full > 0 && hub.waiting + full > hub.maxWaiting) throw tooManyWaiting(hub.maxWaiting);
}

/** Applies a full subscriber's policy. Returns 1 if it took the message after all. */
function overflow(queue: Queue, message: Message<unknown>): number {
  // No error reaches the publisher, so under 'error' too the message counts as dropped.
  if (queue.settings.overflow === 'error') queue.drop(message);
  return queue.overflow(message) ? 1 : 0;
}

/** Calls each listener when the one before has finished, until the publish is given up. */
async function callInTurn(
  hub: Hub,
  publication: Publication,
  first: Promise<void>,
  listeners: Listener[],
  message: Message<unknown>,
  aliases?: Aliases,
): Promise<void> {
  hub.activity.begin();
  await first;
  for (const listener of listeners) {
    const copy = aliases?.get(listener) ?? message;
    if (publication.aborted) {
      hub.dropped++;
    } else if (listener.accepts(copy)) {
      hub.delivered++;
      publication.tookLater++;
      await listener.call(copy);
    }
  }
  hub.activity.finish();
}
