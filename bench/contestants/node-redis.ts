import { parse, stringify } from 'devalue';
import type { Contestant } from '../scenarios/contestant.js';
import type { Order } from '../scenarios/orders.js';
import { maxUnderWay, retention } from '../scenarios/pacing.js';

const key = 'orders';

type ReadReply = Record<typeof key, [id: string, fields: [name: string, text: string]][]>;

/** The bare client, which pipelines by itself. `sendCommand` saves it the reshaping of replies. */
export const contestant: Contestant = {
  redisBridge:
    (spread) =>
    async ({ sending, receiving }, receive) => {
      const listener = (text: string): void => receive(parse(text) as Order);
      if (spread.pattern.includes('*')) await receiving.pSubscribe(spread.pattern, listener);
      else await receiving.subscribe(spread.pattern, listener);
      return (order) =>
        void sending.sendCommand(['PUBLISH', spread.topicOf(order), stringify(order)]);
    },

  async redisLog({ sending, receiving }, receive) {
    const read = ['XREAD', 'COUNT', String(maxUnderWay), 'BLOCK', '0', 'STREAMS', key];
    void (async () => {
      for (let last = '0'; ;) {
        const reply = await receiving.sendCommand<ReadReply>([...read, last]);
        for (const [id, fields] of reply[key]) {
          receive(parse(fields[1]) as Order);
          last = id;
        }
      }
    })();
    // With `~`, Redis trims only whole blocks, which is cheaper than keeping an exact count.
    const limit = String(retention);
    return (order) =>
      sending.sendCommand(['XADD', key, 'MAXLEN', '~', limit, '*', 'm', stringify(order)]);
  },
};
