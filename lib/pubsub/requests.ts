// Request and reply. The responders of a bus are one group of worker pools, and a request is a
// message for that group alone. So requests queue, wait and are handed over as messages are.

import { liveSignalOf, unwatch, watch } from '../channel/abort.js';
import { checkDelay, checkFunction, checkType } from '../channel/checks.js';
import { ErrClosed, ErrOverflow } from '../channel/errors.js';
import { ErrTopicNotFound, quote } from './errors.js';
import type { Hub } from './hub.js';
import { Inbox } from './inbox.js';
import { isAbortOf, Pool } from './pool.js';
import { contentsOf, Post } from './post.js';
import { deliverPost } from './publish.js';
import type { Handle, Handler, HandlerOptions, Message, Pattern, RequestOptions } from './types.js';

const RESPONDERS = Symbol('responders');

/** A request whose caller still waits. Aborting it fails the caller and signals the responder. */
interface Call {
  readonly controller: AbortController;
  readonly resolve: (reply: unknown) => void;
  readonly reject: (error: unknown) => void;
}

const calls = new WeakMap<Message<unknown>, Call>();

/** Runs `work`, and aborts the controller if the signal aborts meanwhile. */
async function linked<T>(
  signal: AbortSignal | undefined,
  controller: AbortController,
  work: () => T,
): Promise<Awaited<T>> {
  const watcher = { abort: () => controller.abort(signal!.reason) };
  if (signal) watch(signal, watcher);
  try {
    return await work();
  } finally {
    if (signal) unwatch(signal, watcher);
  }
}

/** Adds a responder. */
export function respond(
  hub: Hub,
  patterns: readonly Pattern[],
  handler: Handler<Message<unknown>>,
  options?: HandlerOptions<Message<unknown>>,
): Handle {
  checkFunction('handler', handler);
  const onDrop = (message: Message<unknown>): void => {
    hub.dropped++;
    const error = inbox.core.closed
      ? new ErrClosed('The responder left before it answered; ask again')
      : new ErrOverflow('The responder is full; ask again later or raise its concurrency');
    calls.get(message)?.reject(error);
  };
  const answer: Handler<Message<unknown>> = async (message, worker) => {
    const call = calls.get(message);
    if (!call) return;
    const { signal } = call.controller;
    try {
      call.resolve(
        await linked(worker.signal, call.controller, () => handler(message, { signal })),
      );
    } catch (error) {
      // With the caller gone, the pool reports it.
      if (signal.aborted && !isAbortOf(signal, error)) throw error;
      call.reject(error);
    }
  };
  const inbox: Inbox = new Inbox(hub, patterns, options, { group: RESPONDERS, onDrop });
  checkType('group', options?.group === undefined, 'left out: responders already share requests');
  return new Pool(inbox, answer, options).open();
}

/** Asks one responder. */
export async function request(
  hub: Hub,
  topic: unknown,
  payload: unknown,
  options: RequestOptions = {},
): Promise<unknown> {
  liveSignalOf(options);
  const ms = checkDelay('timeout', options.timeout ?? 30_000);
  checkType('topic', typeof topic === 'string', 'a string');
  hub.checkOpen();
  const post = new Post(hub, [topic], contentsOf(payload, options.headers));
  post.screenRequest();
  if (post.shares.length === 0)
    throw new ErrTopicNotFound(topic, 'add a responder with bus.respond');

  const controller = new AbortController();
  const { signal } = controller;
  const expire = (): void => {
    const text = `No reply on ${quote(topic)} within ${ms} ms; check the responder or raise timeout`;
    controller.abort(new DOMException(text, 'TimeoutError'));
  };
  const ask = (resolve: Call['resolve'], reject: Call['reject']): void => {
    calls.set(post.message, { controller, resolve, reject });
    // Not `onabort`, which the handler may want for itself.
    signal.addEventListener('abort', () => {
      calls.delete(post.message);
      reject(signal.reason);
    });
    Promise.resolve(deliverPost(hub, post, { signal, listeners: 'not' })).catch(reject);
  };
  // A hook or a filter may have aborted it.
  const cancel = liveSignalOf(options);
  const timer = ms === Infinity ? undefined : setTimeout(expire, ms);
  try {
    return await linked(cancel, controller, () => new Promise(ask));
  } finally {
    clearTimeout(timer);
    calls.delete(post.message);
  }
}
