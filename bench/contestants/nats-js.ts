import { jetstream, jetstreamManager } from '@nats-io/jetstream';
import { parse, stringify } from 'devalue';
import type { Contestant } from '../scenarios/contestant.js';
import { eventName } from '../scenarios/orders.js';
import type { Order } from '../scenarios/orders.js';
import { maxUnderWay, retention } from '../scenarios/pacing.js';

const stream = 'orders';

/** The bare client. It reads by callback, which is faster than its iterators. */
export const contestant: Contestant = {
  natsBridge:
    (spread) =>
    async ({ sending, receiving }, receive) => {
      receiving.subscribe(spread.pattern, {
        callback(error, message) {
          if (error) throw error;
          receive(parse(message.string()) as Order);
        },
      });
      await receiving.flush();
      return (order) => sending.publish(spread.topicOf(order), stringify(order));
    },

  async jetStreamLog({ sending, receiving }, receive) {
    const { streams } = await jetstreamManager(sending);
    await streams.add({
      name: stream,
      subjects: [eventName],
      storage: 'file',
      max_msgs: retention,
    });
    // An ordered consumer sends no acknowledgements.
    const consumer = await jetstream(receiving).consumers.get(stream);
    await consumer.consume({
      max_messages: maxUnderWay,
      callback: (message) => receive(parse(message.string()) as Order),
    });
    const client = jetstream(sending);
    return (order) => client.publish(eventName, stringify(order));
  },
};
