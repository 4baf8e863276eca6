import type { Handle, PubSub } from 'millrace';

/** The two ways to have a function called for each message. */
export const methods = ['on', 'handle'] as const;

/** Calls one of them. The compiler cannot call a union of overloaded methods. */
export function attach(
  bus: PubSub<number>,
  method: (typeof methods)[number],
  topic: string,
  callback: () => unknown,
): Handle {
  return method === 'on' ? bus.on(topic, callback) : bus.handle(topic, callback);
}
