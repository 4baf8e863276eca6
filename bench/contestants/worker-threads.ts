import { parse, stringify } from 'devalue';
import type { Contestant } from '../scenarios/contestant.js';
import type { Order } from '../scenarios/orders.js';

/** A bare `postMessage` for each order. */
export const contestant: Contestant = {
  port: {
    listen(port, receive) {
      port.on('message', (text: string) => receive(parse(text) as Order));
    },
    connect: (port) => (order) => port.postMessage(stringify(order)),
  },
};
