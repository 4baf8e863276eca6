// Turns the arguments of a publish into a route and a message, and has that delivered.

import { liveSignalOf } from '../channel/abort.js';
import { checkBoolean, checkObject, checkType } from '../channel/checks.js';
import { refuse, sent } from '../channel/pace.js';
import { deliver, type Patience } from './delivery.js';
import { ErrTopicNotFound } from './errors.js';
import type { Hub } from './hub.js';
import { listOf } from './patterns.js';
import { combine, type Entry } from './route.js';
import type { Message, MessageHeaders, PublishOptions, Topics } from './types.js';

const PATIENT: Patience = { signal: undefined, serial: false };

/** A fulfilled promise for each small count, so that most publishes make none (`publish-1`). */
const counts: Promise<number>[] = [];
const SHARED_COUNTS = 128;

function headersOf(options: PublishOptions | undefined): MessageHeaders | undefined {
  if (options === undefined) return undefined;
  checkObject('options', options);
  const { headers } = options;
  if (headers === undefined) return undefined;
  const valid =
    Object.prototype.toString.call(headers) === '[object Object]' &&
    Object.values(headers).every((value) => typeof value === 'string');
  checkType('headers', valid, 'a plain object of strings');
  return { ...headers };
}

function dispatch(
  hub: Hub,
  topic: Topics,
  payload: unknown,
  headers: MessageHeaders | undefined,
  patience: Patience | undefined,
): number | Promise<number> {
  hub.checkOpen();
  if (typeof topic !== 'string')
    return dispatchToAll(hub, listOf(topic), payload, headers, patience);
  const route = hub.router.route(topic);
  if (!route.known && !hub.ignoresUnknown) throw new ErrTopicNotFound(topic);
  const message = headers ? { topic, payload, headers } : { topic, payload };
  return deliver(hub, route, message, patience);
}

function dispatchToAll(
  hub: Hub,
  topics: string[],
  payload: unknown,
  headers: MessageHeaders | undefined,
  patience: Patience | undefined,
): number | Promise<number> {
  const aliases = new Map<Entry, Message<unknown>>();
  const messages = topics.map((topic) => {
    const message = headers ? { topic, payload, headers } : { topic, payload };
    for (const entry of hub.router.route(topic).entries) {
      if (!aliases.has(entry)) aliases.set(entry, message);
    }
    return message;
  });
  const route = combine([aliases.keys()]);
  if (!route.known && !hub.ignoresUnknown) throw new ErrTopicNotFound(topics[0]!);
  return deliver(hub, route, messages[0]!, patience, aliases);
}

/** Publishes, waiting for full subscribers and for listeners. Never throws. */
export function publish(
  hub: Hub,
  topic: Topics,
  payload: unknown,
  options: PublishOptions | undefined,
): Promise<number> {
  try {
    const patience =
      options === undefined
        ? PATIENT
        : {
            signal: liveSignalOf(options),
            serial: checkBoolean('serial', options.serial ?? false),
          };
    const count = dispatch(hub, topic, payload, headersOf(options), patience);
    if (typeof count !== 'number') return count;
    const promise =
      count < SHARED_COUNTS ? (counts[count] ??= Promise.resolve(count)) : Promise.resolve(count);
    return sent(promise, count);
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
  return dispatch(hub, topic, payload, headersOf(options), undefined) as number;
}
