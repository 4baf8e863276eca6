import { jetstreamManager } from '@nats-io/jetstream';
import { jetStreamStore } from 'millrace/nats';
import { expect, it, vi } from 'vitest';
import { one } from '../log/reads.js';
import { openScene } from '../log/stage.js';
import { describeWith, freePort } from '../support/programs.js';
import { range } from '../support/stepping.js';
import { serverForTest } from './server.js';
import { STREAM } from './stage.js';

/** An election takes seconds. */
const ELECTION = { timeout: 60_000, interval: 100 };

describeWith(['nats-server'], 'a cluster of three', () => {
  it(
    'keeps a log with three replicas when its leader is killed',
    { timeout: 180_000 },
    async () => {
      const ports = [await freePort(), await freePort(), await freePort()];
      const routes = JSON.stringify(ports.map((port) => `nats://127.0.0.1:${port}`));
      const servers = [];
      for (const [index, port] of ports.entries()) {
        const cluster = `cluster { name: c, listen: "127.0.0.1:${port}", routes: ${routes} }`;
        servers.push(await serverForTest(`server_name: "${index}"\n${cluster}`));
      }
      const connection = await servers[0]!.connect();
      const store = jetStreamStore(connection, { replicas: 3, timeout: 1000 });
      const { log, publish } = await vi.waitFor(() => openScene({ store }), ELECTION);
      const readers = [log.read({ from: 'start' }), log.consume('billing', { ackTimeout: 2000 })];
      await vi.waitFor(() => publish(0), ELECTION);
      for (const reader of readers) expect(await one(reader)).toMatchObject({ payload: 0 });

      const { cluster, config } = await (await jetstreamManager(connection)).streams.info(STREAM);
      expect(config.num_replicas).toBe(3);
      await servers[Number(cluster!.leader)]!.stop('SIGKILL');
      for (const n of [1, 2]) await vi.waitFor(() => publish(n), ELECTION);
      for (const reader of readers) {
        // A publish that timed out may have been stored too, and no job here is acknowledged.
        const seen = new Set<unknown>([0]);
        while (seen.size < 3) seen.add((await one(reader)).payload);
        expect([...seen]).toEqual(expect.arrayContaining(range(3)));
      }
    },
  );
});
