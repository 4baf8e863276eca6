import { randomUUID } from 'node:crypto';
import { redisStore, redisTransport } from 'millrace/redis';
import { describeTransport } from '../bridge/suite.js';
import { describeLog } from '../log/suite.js';
import { describeWith } from '../support/programs.js';
import { openClient, useRedis } from './server.js';

describeWith(['redis-server'], 'Redis', () => {
  const server = useRedis();

  for (const RESP of [2, 3] as const) {
    const place = async () =>
      [await openClient(server.port, { RESP }), { prefix: randomUUID() }] as const;

    describeLog(`a log over RESP${RESP}`, async () => ({ store: redisStore(...(await place())) }), {
      shared: true,
    });

    describeTransport(
      `a bridge over RESP${RESP}`,
      async () => {
        const [client, options] = await place();
        return { connect: () => redisTransport(client, options) };
      },
      { peers: Infinity },
    );
  }
});
