import { crc32 } from 'node:zlib';

/** The name of every event in the event-stream workloads. */
export const eventName = 'order.paid';

/** What those events carry: about 100 bytes of JSON. */
export interface Order {
  readonly id: number;
  readonly customer: string;
  readonly total: number;
  readonly currency: string;
  readonly paidAt: string;
}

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

/** Extends a stream's checksum by one event. A change of name, data or order changes it. */
export function extendChecksum(checksum: number, name: string | undefined, data: string): number {
  return crc32(`${name}\n${data}\n`, checksum);
}
