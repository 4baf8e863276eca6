import { randomUUID } from 'node:crypto';
import { jetStreamStore, natsTransport } from 'millrace/nats';
import { afterAll, beforeAll } from 'vitest';
import { describeTransport } from '../bridge/suite.js';
import { describeLog } from '../log/suite.js';
import { describeWith } from '../support/programs.js';
import { type Server, startServer } from './server.js';

describeWith(['nats-server'], 'NATS', () => {
  let server: Server;
  beforeAll(async () => void (server = await startServer()));
  afterAll(() => server.remove());

  describeLog(
    'jetStreamStore',
    async () => ({ store: jetStreamStore(await server.connect(), { prefix: randomUUID() }) }),
    { shared: true },
  );

  describeTransport(
    'natsTransport',
    async () => {
      const prefix = randomUUID();
      return { connect: async () => natsTransport(await server.connect(), { prefix }) };
    },
    { peers: Infinity },
  );
});
