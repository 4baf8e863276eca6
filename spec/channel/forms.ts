// The ways to send and to read, so that one test can run through all of them.

import { Channel, ErrClosed, select, trySelect } from 'millrace';

interface Options {
  signal?: AbortSignal;
}

/** On both sides of a power of two, where a ring buffer grows and wraps. */
export const sizes = [0, 1, 2, 3, 7, 8, 9, 64];

/** What a read gives, in any form, once the channel is closed and drained. */
export const END = Symbol('end');

export interface SendForm {
  name: string;
  send: <T>(channel: Channel<T>, value: T, options?: Options) => Promise<unknown>;
}

export interface ReadForm {
  name: string;
  read: <T>(channel: Channel<T>, options?: Options) => Promise<unknown>;
}

export interface Route extends SendForm, ReadForm {
  trySend: <T>(channel: Channel<T>, value: T) => boolean;
  tryRead: <T>(channel: Channel<T>) => { value: unknown; done?: boolean } | undefined;
}

const direct: Route = {
  name: 'direct call',
  send: (channel, value, options) => channel.send(value, options),
  read: (channel, options) =>
    channel.receive(options).catch((error: unknown) => {
      if (error instanceof ErrClosed) return END;
      throw error;
    }),
  trySend: (channel, value) => channel.trySend(value),
  tryRead: (channel) => channel.tryReceive(),
};

// The silent case keeps these from being a choice of one.
const selecting: Route = {
  name: 'select',
  send: (channel, value, options) =>
    select({ silent: new Channel(), sent: channel.sending(value) }, options),
  read: (channel, options) => select({ silent: new Channel(), channel }, options).then(valueOf),
  trySend: (channel, value) => trySelect({ sent: channel.sending(value) }) !== undefined,
  tryRead: (channel) => trySelect({ channel }),
};

export const routes = [direct, selecting];

export const sendForms: SendForm[] = [
  ...routes,
  { name: 'sendAll', send: (channel, value, options) => channel.sendAll([value], options) },
];

export const readForms: ReadForm[] = [
  ...routes,
  { name: 'values', read: async (channel, options) => first(channel.values(options)) },
  {
    name: 'batches',
    read: async (channel, options) => {
      const batch = await first(channel.batches({ ...options, max: 1 }));
      return batch === END ? END : batch[0];
    },
  },
];

/** A channel whose buffer is full, of the numbers from 0. */
export function filled(bufferSize: number): Channel<number> {
  const channel = new Channel<number>(bufferSize);
  for (let value = 0; value < bufferSize; value++) channel.trySend(value);
  return channel;
}

/** Everything that can be read without waiting. */
export function drain<T>(channel: Channel<T>): T[] {
  const values: T[] = [];
  for (let got = channel.tryReceive(); got && !got.done; got = channel.tryReceive()) {
    values.push(got.value);
  }
  return values;
}

function valueOf({ value, done }: { value: unknown; done: boolean }): unknown {
  return done ? END : value;
}

async function first<T>(source: AsyncIterable<T>): Promise<T | typeof END> {
  for await (const value of source) return value;
  return END;
}
