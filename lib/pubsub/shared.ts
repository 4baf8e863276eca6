import { PubSub } from './pubsub.js';

/** On the global object, so that the bus outlives a reload of this module by a development server. */
const KEY = Symbol.for('millrace.sharedBus');

/**
 * The one bus of this process or worker, made on first use. It ignores unknown topics. Once closed
 * it stays closed, so that a late publish fails and is not lost in silence.
 */
export function sharedBus<T = unknown>(): PubSub<T> {
  const scope = globalThis as { [KEY]?: unknown };
  return (scope[KEY] ??= new PubSub({ unknownTopics: 'ignore' })) as PubSub<T>;
}
