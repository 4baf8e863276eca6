// Turns the arguments of a publish into a route and a message, and has that delivered.

import { liveSignalOf } from '../channel/abort.js';
import { checkBoolean, checkObject } from '../channel/checks.js';
import { refuse, sent } from '../channel/pace.js';
import { checkWaiting, deliver, type Patience } from './delivery.js';
import { ErrTopicNotFound } from './errors.js';
import type { Hub } from './hub.js';
import { notify } from './listener.js';
import { listOf } from './patterns.js';
import { contentsOf, Post } from './post.js';
import type { Route } from './route.js';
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
  if (typeof topic !== 'string' || headers !== undefined || !hub.plain) {
    return dispatchPost(hub, topic, payload, headers, patience);
  }
  const route = hub.router.route(topic);
  const { sole } = route;
  if (sole === undefined || patience !== undefined || hub.listening >= hub.maxWaiting) {
    return dispatchPlain(hub, route, topic, payload, patience);
  }
  // An emitter's commonest case, kept small enough to be inlined into its caller (`listeners`).
  hub.published++;
  hub.delivered++;
  void notify(hub, sole, { topic, payload });
  return 1;
}

function dispatchPlain(
  hub: Hub,
  route: Route,
  topic: string,
  payload: unknown,
  patience: Patience | undefined,
): number | Promise<number> {
  if (route.extras !== undefined || !(route.known || hub.ignoresUnknown)) {
    return dispatchPost(hub, topic, payload, undefined, patience);
  }
  if (hub.waiting + hub.listening + route.queues.length >= hub.maxWaiting) {
    checkWaiting(hub, route, patience);
  }
  hub.published++;
  return deliver(hub, route, { topic, payload }, patience);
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
