import { signalOf, unwatch, watch } from '../channel/abort.js';
import { checkChoice, checkType } from '../channel/checks.js';
import { Core } from '../channel/core.js';
import { Outlet } from '../channel/outlet.js';
import { settings } from '../channel/settings.js';
import { hasMethods } from '../channel/source.js';
import type { ClosableChannel, Overflow } from '../channel/types.js';
import { failure } from './failure.js';

type Listener = (value: unknown) => void;

/** What `fromEvents` needs of an `EventEmitter`. */
export interface Emitter {
  on(name: string | symbol, listener: Listener): unknown;
  off(name: string | symbol, listener: Listener): unknown;
}

/** Options of `fromEvents`. */
export interface FromEventsOptions {
  /** How many events may wait for the reader. 1,024 by default. */
  bufferSize?: number | undefined;
  /** `'error'` by default. Events cannot be paused, so there is no `'block'`. */
  overflow?: Exclude<Overflow, 'block'> | undefined;
  /** Stops listening, drops the backlog and ends the loop quietly, as for a subscription. */
  signal?: AbortSignal | undefined;
}

function asEmitter(source: Emitter | EventTarget): Emitter {
  if (hasMethods(source, 'on', 'off')) return source as Emitter;
  const valid = hasMethods(source, 'addEventListener', 'removeEventListener');
  checkType('source', valid, 'an EventEmitter or an EventTarget');
  const target = source as EventTarget;
  return {
    on: (name: string, listener) => target.addEventListener(name, listener),
    off: (name: string, listener) => target.removeEventListener(name, listener),
  };
}

/**
 * A channel of the first argument of each event called `name`, from now until it is closed. The
 * emitter's `'error'` event closes it with that error, unless that is the event asked for.
 */
export function fromEvents<T = unknown>(
  emitter: Emitter,
  name: string | symbol,
  options?: FromEventsOptions,
): ClosableChannel<T>;
/** A channel of a target's events called `name`, from now until it is closed. */
export function fromEvents<T extends Event = Event>(
  target: EventTarget,
  name: string,
  options?: FromEventsOptions,
): ClosableChannel<T>;
export function fromEvents(
  source: Emitter | EventTarget,
  name: string | symbol,
  options: FromEventsOptions = {},
): ClosableChannel<unknown> {
  const emitter = asEmitter(source);
  const isEmitter = emitter === source;
  const validName = typeof name === 'string' || (isEmitter && typeof name === 'symbol');
  checkType('name', validName, isEmitter ? 'a string or a symbol' : 'a string');
  const signal = signalOf(options);
  const { bufferSize = 1024, overflow = 'error' } = options;
  checkChoice('overflow', overflow, ['error', 'drop-newest', 'drop-oldest']);

  const listeners = new Map<string | symbol, Listener>();
  const watcher = { abort: (): void => core.abandon() };
  const core: Core<unknown> = new Core(settings(bufferSize, overflow), {
    signal,
    stop() {
      if (signal) unwatch(signal, watcher);
      for (const [event, listener] of listeners) emitter.off(event, listener);
    },
  });

  if (signal?.aborted) {
    core.close();
    return new Outlet(core);
  }
  if (isEmitter) listeners.set('error', (error) => core.close(failure(error)));
  listeners.set(name, (value) => {
    // An emitter still calls a listener that was removed during the same event.
    if (!core.closed && !core.put(value)) core.overflow(value);
  });
  for (const [event, listener] of listeners) emitter.on(event, listener);
  if (signal) watch(signal, watcher);
  return new Outlet(core);
}
