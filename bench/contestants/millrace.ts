import { Channel, PubSub, select } from 'millrace';
import { serveSSE } from 'millrace/sse';
import type { Contestant, Emitter } from '../scenarios/contestant.js';
import { eventName } from '../scenarios/orders.js';
import type { Order } from '../scenarios/orders.js';
import { awaitingEach, burst } from '../scenarios/pacing.js';

function emitter(): Emitter {
  const bus = new PubSub<number>();
  return {
    on: (pattern, tally, mark) => bus.on(pattern, ({ payload }) => tally.add(payload ^ mark)),
    emit: (topic, payload) => bus.tryPublish(topic, payload),
  };
}

/** The built package with its default options, so with every guarantee in force. */
export const contestant: Contestant = {
  channel(size, tally) {
    const channel = new Channel<number>(size);
    void (async () => {
      for await (const value of channel) tally.add(value);
    })();
    return awaitingEach((value) => channel.send(value));
  },

  batches(tally) {
    const channel = new Channel<number>(burst);
    void (async () => {
      for await (const values of channel.batches()) for (const value of values) tally.add(value);
    })();
    const values = Array.from({ length: burst }, () => 0);
    return async (count) => {
      for (let first = 0; first < count; first += burst) {
        for (let index = 0; index < burst; index++) values[index] = first + index;
        await channel.sendAll(values);
      }
    };
  },

  select(size, tally) {
    const open = (): Channel<number> => new Channel(size);
    const cases = { north: open(), east: open(), south: open(), west: open() };
    void (async () => {
      for (;;) {
        const chosen = await select(cases);
        if (chosen.done) return;
        tally.add(chosen.value);
      }
    })();
    return Object.values(cases).map((channel) => awaitingEach((value) => channel.send(value)));
  },

  topic() {
    const bus = new PubSub<number>();
    return {
      async listen(tally) {
        for await (const { payload } of bus.subscribe('tick')) tally.add(payload);
      },
      publish: awaitingEach((value) => bus.publish('tick', value)),
      visit() {
        const subscription = bus.subscribe('tick');
        subscription.close();
        return subscription;
      },
    };
  },

  emitter,
  wildcardEmitter: emitter,

  eventStream() {
    const bus = new PubSub<Order>();
    return {
      serve: (request, response) => serveSSE(request, response, bus.subscribe(eventName)),
      async broadcast(name, orders) {
        for (const order of orders) await bus.publish(name, order);
      },
    };
  },
};
