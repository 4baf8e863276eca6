// A redis-server of the spec's own, on loopback.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  createClient,
  type RedisClientOptions,
  type RedisModules,
  type RedisFunctions,
  type RedisScripts,
  type RespVersions,
} from 'redis';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import type { Broker } from '../brokers/harness.js';
import { freePort, launch, stop } from '../support/programs.js';
import { optionsFor } from './client.js';

/** Starts a server that keeps nothing on disk, unless its settings say otherwise. */
export async function startRedis(settings: Record<string, string> = {}): Promise<Broker> {
  const port = await freePort();
  const dir = mkdtempSync(join(tmpdir(), 'millrace-redis-'));
  const all = { bind: '127.0.0.1', port: String(port), dir, save: '', ...settings };
  const flags = Object.entries(all).flatMap(([name, value]) => [`--${name}`, ...value.split(' ')]);
  let server = await launch('redis-server', flags, port);
  const kill = () => stop(server, 'SIGKILL');
  return {
    port,
    kill,
    restart: async () => void (server = await launch('redis-server', flags, port)),
    close: () => kill().then(() => rmSync(dir, { recursive: true })),
  };
}

type Options = RedisClientOptions<RedisModules, RedisFunctions, RedisScripts, RespVersions>;

/** A connected client, which is closed when the test ends. */
export async function openClient(port: number, options: Options = {}) {
  const client = createClient({ ...optionsFor(port), ...options });
  onTestFinished(() => {
    if (client.isOpen) client.destroy();
  });
  await client.on('error', () => {}).connect();
  return client;
}

/** One server for all the tests of a suite. */
export function useRedis(): { readonly port: number } {
  let server: Broker;
  beforeAll(async () => void (server = await startRedis()));
  afterAll(() => server.close());
  return {
    get port() {
      return server.port;
    },
  };
}
