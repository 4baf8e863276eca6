import { checkChoice, checkCount, checkFunction, isThenable } from '../channel/checks.js';
import { ErrClosed } from '../channel/errors.js';
import { DEFAULT_MAX_WAITING, settings, type Settings } from '../channel/settings.js';
import { Activity } from './activity.js';
import { quote } from './errors.js';
import type { Entry } from './route.js';
import { Router } from './router.js';
import type { Callback, Message, PubSubOptions } from './types.js';

function logError(error: unknown, message?: Message<unknown>): void {
  console.error(error, ...(message ? [`(topic ${quote(message.topic)})`] : []));
}

/** The state of one bus, which its parts share. */
export class Hub {
  readonly router: Router;
  readonly entries = new Set<Entry>();
  readonly activity = new Activity();
  /** Of a subscription that asks for nothing else. */
  readonly defaults: Settings<Message<unknown>>;
  readonly maxWaiting: number;
  readonly ignoresUnknown: boolean;
  closed = false;
  published = 0;
  delivered = 0;
  dropped = 0;
  /** One for each full subscriber that each publish waits for. */
  waiting = 0;
  /** How many promises of listeners are unsettled. */
  listening = 0;
  #lastId = 0;
  readonly #onError: (error: unknown, message?: Message<unknown>) => unknown;

  constructor({
    bufferSize = 64,
    overflow,
    maxWaiting = DEFAULT_MAX_WAITING,
    separator = '.',
    unknownTopics = 'error',
    onError = logError,
  }: PubSubOptions<unknown>) {
    this.router = new Router(checkChoice('separator', separator, ['.', ':', '/']));
    this.defaults = settings(bufferSize, overflow, () => this.dropped++);
    this.maxWaiting = checkCount('maxWaiting', maxWaiting, 1);
    this.ignoresUnknown =
      checkChoice('unknownTopics', unknownTopics, ['error', 'ignore']) === 'ignore';
    checkFunction('onError', onError);
    this.#onError = onError;
  }

  nextId(): number {
    return ++this.#lastId;
  }

  add(entry: Entry): void {
    this.entries.add(entry);
    this.router.add(entry);
  }

  /** Harmless for an entry that is not on the bus. */
  remove(entry: Entry): void {
    if (this.entries.delete(entry)) this.router.remove(entry);
  }

  checkOpen(): void {
    if (this.closed) throw busClosed();
  }

  close(): void {
    this.closed = true;
    for (const entry of this.entries) {
      entry.shut();
      this.remove(entry);
    }
  }

  /** Tells `onError`. Never throws, whatever that does. */
  report(error: unknown, message?: Message<unknown>): void {
    const onError = this.#onError;
    try {
      const result = onError(error, message);
      if (isThenable(result)) result.then(undefined, logError);
    } catch (failure) {
      logError(failure);
    }
  }

  /** Asks a user's filter. One that fails is reported, and its subscriber does not get the message. */
  passes(filter: Callback, message: Message<unknown>): boolean {
    try {
      return !!synchronous('A filter', filter(message));
    } catch (error) {
      this.report(error, message);
      return false;
    }
  }
}

export function busClosed(): ErrClosed {
  return new ErrClosed('The bus is closed; stop using it');
}

/** Refuses a promise where an answer is needed now: it would always count as true. */
export function synchronous(name: string, answer: unknown): unknown {
  if (!isThenable(answer)) return answer;
  // The error below is the one to act on. A rejection must not end the process as well.
  answer.then(undefined, () => {});
  throw new TypeError(`${name} must be synchronous, but it returned a promise`);
}
