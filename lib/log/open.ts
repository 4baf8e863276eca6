import { checkCount, checkObject, checkType } from '../channel/checks.js';
import { checkName } from '../encoding/names.js';
import type { PubSub } from '../pubsub/pubsub.js';
import { Seam } from '../pubsub/seam.js';
import { ErrLogExists, ErrLogNotFound } from './errors.js';
import { OpenLog } from './log.js';
import { memoryStore } from './memory-store.js';
import type { Log, LogOptions } from './types.js';

/** The logs of each bus. A name with no log is taken by one that is being opened. */
const logsOf = new WeakMap<object, Map<string, OpenLog | undefined>>();

/**
 * Starts to keep the messages of some topics, so that they can be read again. From then on
 * `await bus.publish()` returns once the store holds the message.
 *
 * ```ts
 * const log = await openLog(bus, 'orders', { topics: 'order.>' });
 * for await (const { id, payload } of log.read({ from: 'start' })) console.log(id, payload);
 * ```
 */
export async function openLog<T>(
  bus: PubSub<T>,
  name: string,
  options: LogOptions = {},
): Promise<Log<T>> {
  const seam = Seam.of(bus);
  checkName("A log's name", name);
  checkObject('options', options);
  const { topics = '>', maxMessages = 10_000, maxAge = Infinity, store = memoryStore } = options;
  const patterns = seam.checkPatterns(topics);
  const retention = {
    maxMessages: checkCount('maxMessages', maxMessages, 1),
    maxAge: checkCount('maxAge', maxAge, 1),
  };
  checkType('store', typeof store?.open === 'function', 'a LogStore');

  const logs = logsOf.get(bus) ?? new Map<string, OpenLog | undefined>();
  if (logs.has(name)) throw new ErrLogExists(name);
  logsOf.set(bus, logs.set(name, undefined));
  try {
    const journal = await store.open(name, retention);
    // The bus may have closed meanwhile, and then refuses the log.
    if (bus.closed) await journal.close();
    const setup = { bus: bus as PubSub, seam, name, patterns, retention, shared: store.shared };
    const log = new OpenLog(setup, journal);
    logs.set(name, log);
    OpenLog.inside(log).onClose(() => logs.delete(name));
    return log as Log as Log<T>;
  } catch (error) {
    logs.delete(name);
    throw error;
  }
}

/** The log that is open on a bus under this name. Throws `ErrLogNotFound` if there is none. */
export function findLog<T>(bus: PubSub<T>, name: string): Log<T> {
  Seam.of(bus);
  checkName("A log's name", name);
  const log = logsOf.get(bus)?.get(name);
  if (!log) throw new ErrLogNotFound(name);
  return log as Log as Log<T>;
}
