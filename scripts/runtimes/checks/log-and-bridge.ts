import { PubSub } from 'millrace';
import { bridge, portTransport } from 'millrace/bridge';
import { openLog } from 'millrace/log';
import { take } from 'millrace/pipeline';
import { collect, range } from '../../../spec/support/stepping.js';
import { type Checks, same } from '../checking.js';

export const logAndBridge: Checks = {
  async 'A log replays, and delivers again what is not acknowledged'() {
    await using bus = new PubSub<number>();
    const log = await openLog(bus, 'numbers', { maxAge: 3_600_000 });
    await bus.publish('n', 7);
    const [entry] = await collect(log.read({ from: 'start', follow: false }));
    const jobs = await collect(take(log.consume('worker', { ackTimeout: 5 }), 2));
    same([entry?.payload, ...jobs.map(({ attempt }) => attempt)], [7, 1, 2]);
  },

  async 'A bridge carries messages over a MessagePort, in order and with their types'() {
    const { port1, port2 } = new MessageChannel();
    {
      await using near = new PubSub<Date>();
      await using far = new PubSub<Date>();
      const arrivals = collect(take(far.subscribe('date'), 500));
      await Promise.all([bridge(near, portTransport(port1)), bridge(far, portTransport(port2))]);
      for (const time of range(500)) await near.publish('date', new Date(time));
      const times = (await arrivals).map(({ payload }) => payload.getTime());
      same(times, range(500));
    }
    port1.close();
    port2.close();
  },
};
