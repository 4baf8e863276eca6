import { describeFaults } from '../brokers/faults.js';
import { describeWith } from '../support/programs.js';
import { startServer } from './server.js';

describeWith(['nats-server'], 'NATS', () => {
  describeFaults('faults', {
    clientModule: new URL('client.ts', import.meta.url),
    async start({ durable }) {
      const server = await startServer('max_pending: 8MB');
      return {
        port: server.port,
        kill: () => server.stop('SIGKILL'),
        async restart() {
          if (!durable) await server.wipe();
          await server.start();
        },
        close: () => server.remove(),
      };
    },
  });
});
