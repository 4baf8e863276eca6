import type { Core } from './core.js';
import { fulfilled, spend, succeedWith } from './pace.js';
import { type Operation, Waiter } from './waiter.js';

const sendOne: Operation<unknown> = {
  complete: (waiter) => waiter.resolve(),
  end: (waiter) => waiter.reject(waiter.core.closedError()),
  fail: (waiter, reason) => waiter.reject(reason),
};

/** Sends one value, waiting for room. Throws if the send fails at once. */
export function send<T>(core: Core<T>, value: T, signal?: AbortSignal): Promise<void> {
  if (core.send(value)) return succeedWith(fulfilled, undefined);
  core.checkWaiting();
  const waiter = new Waiter(core, sendOne as Operation<T>, signal, value);
  core.addSender(waiter);
  return waiter.promise();
}

/** An iterable may be endless, so one that never has to wait offers a turn this often. */
const RUN_LENGTH = 1024;

/** Sends the values of an iterable. Throws if that fails at once. */
export function sendAll<T>(
  core: Core<T>,
  values: Iterable<T>,
  signal?: AbortSignal,
): Promise<void> {
  if (core.closed) throw core.closedError();
  let sent = 0;
  // An array that fits needs no iterator and no promise (the `batches` benchmark).
  if (Array.isArray(values)) {
    while (sent < values.length && !signal?.aborted && core.send(values[sent] as T)) sent++;
    if (sent === values.length) return succeedWith(fulfilled, undefined);
  }
  const iterator = values[Symbol.iterator]();
  while (sent-- > 0) iterator.next();
  return sendRest(core, iterator, signal);
}

/** One waiter at a time stands in line for all the values, and keeps its place until the last. */
function sendRest<T>(core: Core<T>, iterator: Iterator<T>, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const giveUp = (error: unknown): void => {
      reject(error);
      try {
        iterator.return?.();
      } catch {
        // As in `for...of`, the error that ended the loop wins over one from its clean-up.
      }
    };
    const advance = (resuming: boolean): void => {
      try {
        for (let run = 1; ; run++) {
          const { value, done } = iterator.next() as IteratorResult<T, T>;
          if (done) return resolve(succeedWith(fulfilled, undefined));
          if (signal?.aborted) throw signal.reason;
          if (!core.send(value)) {
            core.checkWaiting();
            return core.addSender(new Waiter(core, operation, signal, value), resuming);
          }
          const turn = run % RUN_LENGTH === 0 && spend();
          if (turn) return void turn.then(() => advance(false));
        }
      } catch (error) {
        giveUp(error);
      }
    };
    const operation: Operation<T> = {
      complete: () => advance(true),
      end: () => giveUp(core.closedError()),
      fail: (_, reason) => giveUp(reason),
    };
    advance(false);
  });
}
