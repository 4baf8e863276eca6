import { crc32 } from 'node:zlib';
import type { Send } from './contestant.js';

/** The name of every event in the workloads that send orders, but for the scattered ones. */
export const eventName = 'order.paid';

/** What those events carry: about 100 bytes of JSON. */
export interface Order {
  readonly id: number;
  readonly customer: string;
  readonly total: number;
  readonly currency: string;
  readonly paidAt: string;
}

/** The topics that orders are sent under, and a pattern for them all that any broker reads alike. */
export interface Spread {
  readonly pattern: string;
  topicOf(order: Order): string;
}

/** One topic for every order. */
export const together: Spread = { pattern: eventName, topicOf: () => eventName };

const shops = Array.from({ length: 16 }, (_, shop) => ['order', `shop${shop}`].join('.'));

/** Topics in rotation, so that no order has the topic of the one before it. */
export const scattered: Spread = {
  pattern: 'order.*',
  topicOf: ({ id }) => shops[id % shops.length]!,
};

/** The same order for the same number, in every contestant's process. */
export function orderAt(id: number): Order {
  return {
    id,
    customer: `customer-${1000 + (id % 9000)}`,
    total: (1000 + ((id * 7919) % 9000)) / 100,
    currency: 'EUR',
    paidAt: new Date(Date.UTC(2025, 0, 1) + id * 1000).toISOString(),
  };
}

/** Made once, so that making orders is not timed and cannot bring two figures closer. */
const stock: Order[] = [];
const stockSize = 1000;

/** The order that is sent at this place in a lap. */
export function orderFor(place: number): Order {
  return (stock[place % stockSize] ??= orderAt(place % stockSize));
}

/** Sends the orders for some places in a lap. Only a sender that has backpressure is awaited. */
export async function sendOrders(send: Send, from: number, to: number): Promise<void> {
  for (let place = from; place < to; place++) {
    const sent = send(orderFor(place));
    if (sent) await sent;
  }
}

/** Extends a stream's checksum by one event. A change of name, data or order changes it. */
export function extendChecksum(checksum: number, name: string | undefined, data: string): number {
  return crc32(`${name}\n${data}\n`, checksum);
}
