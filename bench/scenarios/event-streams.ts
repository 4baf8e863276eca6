import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Remote } from '../harness/remote.js';
import type { Scenario } from '../harness/workload.js';
import type { Audience, Receipt } from './audience.js';
import { lacks } from './contestant.js';
import { eventName, extendChecksum, orderAt } from './orders.js';
import type { Order } from './orders.js';

/** One turn can take a tenth of a second, so a sample here lasts this many of the usual. */
const stretch = 4;

/**
 * The server's CPU time, user and system, for each event that reaches a client. The clients are in
 * another process, and a turn begins only when all have the last, so no two turns share a write.
 */
export function eventStream(clients: number, eventsPerTurn: number): Scenario {
  return async (contestant, { sampleTime }) => {
    const stream = contestant.eventStream?.() ?? lacks('eventStream');
    const server = createServer((request, response) => void stream.serve(request, response));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const audience = new Remote<Audience>('the audience', new URL('audience.js', import.meta.url));
    await audience.call('join', (server.address() as AddressInfo).port, clients);

    const sent: Receipt = { count: 0, checksum: 0 };
    /** Returns the microseconds of CPU time that it took. */
    const turn = async (): Promise<number> => {
      const orders = nextOrders(sent, eventsPerTurn);
      const before = process.cpuUsage();
      await Promise.all([audience.call('reach', sent.count), stream.broadcast(eventName, orders)]);
      const { user, system } = process.cpuUsage(before);
      return user + system;
    };

    const sample = async (): Promise<number> => {
      const deadline = performance.now() + sampleTime * stretch;
      const first = sent.count;
      let microseconds = 0;
      do microseconds += await turn();
      while (performance.now() < deadline);
      verify(await audience.call('receipts'), sent);
      return (microseconds * 1000) / ((sent.count - first) * clients);
    };
    await sample();
    return sample;
  };
}

/** Makes a turn's payloads, and adds them to what each client must receive. */
function nextOrders(sent: Receipt, count: number): Order[] {
  return Array.from({ length: count }, () => {
    const order = orderAt(sent.count++);
    sent.checksum = extendChecksum(sent.checksum, eventName, JSON.stringify(order));
    return order;
  });
}

function verify(receipts: readonly Receipt[], sent: Receipt): void {
  const wrong = receipts.find((got) => got.count !== sent.count || got.checksum !== sent.checksum);
  if (!wrong) return;
  throw new Error(
    `checksum mismatch: expected ${sent.count} events with checksum ${sent.checksum}, ` +
      `a client received ${wrong.count} with checksum ${wrong.checksum}`,
  );
}
