// The programs that the package check runs in a project that has installed millrace.

/** CommonJS. Loads each entry named in its arguments both ways, and expects one set of exports. */
export const loadEntries = `
const assert = require('node:assert/strict');

for (const entry of process.argv.slice(2)) {
  const required = require(entry);
  import(entry).then((imported) => {
    const names = Object.keys(imported);
    assert.notEqual(names.length, 0, entry + ' exports nothing');
    for (const name of names) assert.equal(required[name], imported[name], entry + ': ' + name);
  });
}
`;

const relativeImportsOnly = `
export function resolve(specifier, context, next) {
  const fromPackage = context.parentURL?.includes('/node_modules/millrace/');
  if (fromPackage && !specifier.startsWith('.')) {
    throw new Error('The core must import no package, but ' + context.parentURL + ' imports ' + specifier);
  }
  return next(specifier, context);
}
`;

/** ESM. Loads the core under a resolver that refuses it every package, `node:` ones included. */
export const refusePackages = `
import { register } from 'node:module';

register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(relativeImportsOnly)}`)});
await import('millrace');
`;

/** TypeScript. The expected errors prove that the declarations did not decay to `any`. */
export const useCore = `
import { Channel, PubSub, select, timeout } from 'millrace';

await using bus = new PubSub<number>();
using numbers = new Channel<number>(1);
const subscription = bus.subscribe('number.*');
await bus.publish('number.even', 42);
await numbers.send((await subscription.receive()).payload);

const got = await select({ number: numbers, idle: timeout(1000) });
const value: number | undefined = got.key === 'number' && !got.done ? got.value : undefined;
if (value !== 42) throw new Error('Expected 42, got ' + value);

export function misuse(): void {
  // @ts-expect-error
  numbers.trySend('text');
  // @ts-expect-error
  bus.tryPublish('number.odd', 'text');
}
`;

/** TypeScript, compiled but never run. The user's own clients must fit the broker entries. */
export const useBrokers = `
import { jetstreamManager } from '@nats-io/jetstream';
import type { NatsConnection } from '@nats-io/transport-node';
import type { Transport } from 'millrace/bridge';
import type { LogStore } from 'millrace/log';
import { jetStreamStore, natsTransport } from 'millrace/nats';
import { redisStore, redisTransport } from 'millrace/redis';
import { createClient } from 'redis';

declare const url: string;
declare const connection: NatsConnection;
const client = createClient({ url });

export const transports: Transport[] = [redisTransport(client), natsTransport(connection)];
export const stores: LogStore[] = [redisStore(client), jetStreamStore(connection)];
// This fails if the two NATS packages have different copies of their core.
export const manager = jetstreamManager(connection);

// @ts-expect-error
redisTransport(connection);
// @ts-expect-error
natsTransport(client);
`;
