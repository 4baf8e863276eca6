import { describeFaults } from '../brokers/faults.js';
import { describeWith } from '../support/programs.js';
import { startRedis } from './server.js';

const DURABLE = { appendonly: 'yes', appendfsync: 'always' };
const IMPATIENT = { 'client-output-buffer-limit': 'pubsub 8mb 0 0' };

describeWith(['redis-server'], 'Redis', () => {
  describeFaults('under faults', {
    start: ({ durable }) => startRedis({ ...IMPATIENT, ...(durable && DURABLE) }),
    clientModule: new URL('client.ts', import.meta.url),
  });
});
