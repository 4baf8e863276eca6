import { pushable, pushableV } from 'it-pushable';
import type { Pushable } from 'it-pushable';
import type { Contestant } from '../scenarios/contestant.js';
import { burst, inBursts } from '../scenarios/pacing.js';

/** it-pushable has no bound and one reader, so a topic is a list of pushables. */
export const contestant: Contestant = {
  channel(_size, tally) {
    const queue = pushable<number>({ objectMode: true });
    void (async () => {
      for await (const value of queue) tally.add(value);
    })();
    return inBursts((value) => queue.push(value));
  },

  batches(tally) {
    const queue = pushableV<number>({ objectMode: true });
    void (async () => {
      for await (const values of queue) for (const value of values) tally.add(value);
    })();
    // Waiting on `onEmpty` is cheaper here than a turn of the event loop.
    return async (count) => {
      for (let value = 0; value < count; value++) {
        queue.push(value);
        if (queue.readableLength >= burst) await queue.onEmpty();
      }
    };
  },

  topic() {
    const queues: Pushable<number>[] = [];
    return {
      async listen(tally) {
        const queue = pushable<number>({ objectMode: true });
        queues.push(queue);
        for await (const value of queue) tally.add(value);
      },
      publish: inBursts((value) => {
        for (const queue of queues) queue.push(value);
      }),
    };
  },
};
