// The Redis side of the fault specs. Child processes load it too.

import { redisStore, redisTransport } from 'millrace/redis';
import { createClient } from 'redis';
import type { Client } from '../brokers/harness.js';

/** The options of a client that reconnects promptly to a loopback port. */
export function optionsFor(port: number) {
  return { socket: { host: '127.0.0.1', port, reconnectStrategy: 20 } };
}

export async function connect(port: number): Promise<Client> {
  const client = createClient(optionsFor(port));
  await client.on('error', () => {}).connect();
  return {
    transport: (options) => redisTransport(client, options),
    store: (options) => redisStore(client, options),
    sendFrame: (prefix, address, bytes) =>
      client.publish(`${prefix}:bus/${address}`, Buffer.from(bytes)),
    appendEntry: (prefix, log, bytes) =>
      client.xAdd(`${prefix}:log/{${log}}`, '*', { m: Buffer.from(bytes) }),
    close: () => client.destroy(),
  };
}
