// Turns the arguments of a publish into a route and a message, and has that delivered.

import { liveSignalOf } from '../channel/abort.js';
import { checkBoolean, checkObject } from '../channel/checks.js';
import { refuse, sent } from '../channel/pace.js';
import { checkWaiting, deliver, type Patience } from './delivery.js';
import { ErrTopicNotFound } from './errors.js';
import type { Hub } from './hub.js';
import { listOf } from './patterns.js';
import { contentsOf, Post } from './post.js';
import type { MessageHeaders, PublishOptions, Topics } from './types.js';

const PATIENT: Patience = { signal: undefined, listeners: 'together' };

/** A fulfilled promise for each small count, so that most publishes make none (`publish-1`). */
const counts: Promise<number>[] = [];
const SHARED_COUNTS = 128;

/** Delivers a post that has been screened. */
export function deliverPost(
  hub: Hub,
  post: Post,
  patience: Patience | undefined,
): number | Promise<number> {
  if (patience?.signal?.aborted) throw patience.signal.reason;
  checkWaiting(hub, post, patience, post.shares);
  hub.published++;
  return deliver(hub, post, post.message, patience, post);
}

function dispatch(
  hub: Hub,
  topic: Topics,
  payload: unknown,
  headers: MessageHeaders | undefined,
  patience: Patience | undefined,
): number | Promise<number> {
  if (typeof topic === 'string' && headers === undefined && hub.plain) {
    const route = hub.router.route(topic);
    if (route.extras === undefined && (route.known || hub.ignoresUnknown)) {
      if (hub.waiting + hub.listening + route.queues.length >= hub.maxWaiting) {
        checkWaiting(hub, route, patience);
      }
      hub.published++;
      return deliver(hub, route, { topic, payload }, patience);
    }
  }
  return dispatchPost(hub, topic, payload, headers, patience);
}

function dispatchPost(
  hub: Hub,
  topic: Topics,
  payload: unknown,
  headers: MessageHeaders | undefined,
  patience: Patience | undefined,
): number | Promise<number> {
  hub.checkOpen();
  const post = new Post(hub, listOf(topic), contentsOf(payload, headers));
  if (!post.route.known && !hub.ignoresUnknown) throw new ErrTopicNotFound(post.message.topic);
  post.screen(undefined);
  return deliverPost(hub, post, patience);
}

function patienceOf(options: PublishOptions): Patience {
  const signal = liveSignalOf(options);
  const serial = checkBoolean('serial', options.serial ?? false);
  return { signal, listeners: serial ? 'in turn' : 'together' };
}

/** Publishes, waiting for full subscribers and for listeners. Never throws. */
export function publish(
  hub: Hub,
  topic: Topics,
  payload: unknown,
  options: PublishOptions | undefined,
): Promise<number> {
  try {
    const patience = options === undefined ? PATIENT : patienceOf(options);
    const count = dispatch(hub, topic, payload, options?.headers, patience);
    if (typeof count !== 'number') return count;
    const shared = count < SHARED_COUNTS && (counts[count] ??= Promise.resolve(count));
    return sent(shared || Promise.resolve(count), count);
  } catch (error) {
    return refuse(error);
  }
}

/** Publishes without waiting. */
export function tryPublish(
  hub: Hub,
  topic: Topics,
  payload: unknown,
  options: PublishOptions | undefined,
): number {
  if (options !== undefined) checkObject('options', options);
  return dispatch(hub, topic, payload, options?.headers, undefined) as number;
}
