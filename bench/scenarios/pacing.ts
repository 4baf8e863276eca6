import { setImmediate as nextTurn } from 'node:timers/promises';

/** How many messages a peer with no backpressure sends in one turn of the event loop. */
export const burst = 64;

/** Sends the integers from 0 up to, but not including, `count`. */
export type Producer = (count: number) => Promise<void> | void;

/** Paces a sender that has backpressure by awaiting each send. */
export function awaitingEach(send: (value: number) => unknown): Producer {
  return async (count) => {
    for (let value = 0; value < count; value++) await send(value);
  };
}

/** Paces a sender that has no backpressure, which would otherwise only fill a queue. */
export function inBursts(send: (value: number) => unknown): Producer {
  return async (count) => {
    for (let value = 0; value < count; value++) {
      send(value);
      if (value % burst === burst - 1) await nextTurn();
    }
  };
}
