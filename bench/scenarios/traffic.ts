// What the mixed workload publishes: the same cycle of messages, over and over.
import { orderAt } from './orders.js';
import { burst } from './pacing.js';

/** Any of the shapes that the service carries. */
export type Payload = number | string | readonly number[] | { readonly id: number };

/** A message, as it is published and as every subscriber must get it. */
export interface Notice {
  readonly topic: string;
  readonly payload: Payload;
  readonly headers?: Readonly<Record<string, string>> | undefined;
}

const kinds: readonly (readonly [name: string, payloadAt: (id: number) => Payload])[] = [
  ['order.paid', orderAt],
  ['metric.load', (id) => id + 0.5],
  ['user.joined', (id) => ({ name: `user-${id}`, id, admin: false })],
  ['log.line', (id) => 'GET /'.padEnd(10 + id, 'x')],
  ['order.refunded', (id) => ({ reason: 'damaged', lines: [{ sku: id }], id })],
  ['metric.count', (id) => id],
  ['cart.changed', (id) => [id, id + 1, id + 2]],
  ['user.left', (id) => ({ id })],
];

/** Eight kinds of message from two regions, so 16 topics. One message in five has headers. */
export const cycle: readonly Notice[] = Array.from({ length: burst }, (_, place) => {
  const [kind, payloadAt] = kinds[place % kinds.length]!;
  const region = Math.floor(place / kinds.length) % 2 === 0 ? 'eu' : 'asia';
  return {
    topic: [kind, region].join('.'),
    payload: payloadAt(place),
    headers: place % 5 === 0 ? { trace: `trace-${place}` } : undefined,
  };
});

/** A number that depends on the topic, the payload and the headers. */
export function weigh({ topic, payload, headers }: Notice): number {
  return topic.length + (weighPayload(payload) << 5) + ((headers?.trace?.length ?? 0) << 13);
}

function weighPayload(payload: Payload): number {
  if (typeof payload === 'number') return Math.floor(payload);
  if (typeof payload === 'string') return payload.length;
  return 'id' in payload ? payload.id : payload[0]!;
}

/** The messages that a pattern matches, worked out with no contestant's help. */
export function matching(pattern: string, notices: readonly Notice[] = cycle): Notice[] {
  const source = pattern.replaceAll('.', '\\.').replaceAll('*', '[^.]+').replace('>', '.+');
  return notices.filter(({ topic }) => new RegExp(`^${source}$`).test(topic));
}
