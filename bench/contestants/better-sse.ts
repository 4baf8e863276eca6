import { createChannel, createSession } from 'better-sse';
import type { Contestant } from '../scenarios/contestant.js';

/** A better-sse channel. Each event is given a short id, which saves making and sending a UUID. */
export const contestant: Contestant = {
  eventStream() {
    const channel = createChannel();
    return {
      async serve(request, response) {
        channel.register(await createSession(request, response));
      },
      broadcast(name, orders) {
        for (const order of orders) channel.broadcast(order, name, { eventId: String(order.id) });
      },
    };
  },
};
