import { EventEmitter } from 'node:events';
import { PubSub } from 'graphql-subscriptions';
import type { Contestant } from '../scenarios/contestant.js';
import { inBursts } from '../scenarios/pacing.js';

/** The in-memory `PubSub` of graphql-subscriptions. It has no backpressure. */
export const contestant: Contestant = {
  topic() {
    const eventEmitter = new EventEmitter().setMaxListeners(0);
    const bus = new PubSub<{ tick: number }>({ eventEmitter });
    const subscribe = (): AsyncIterableIterator<number> => bus.asyncIterableIterator('tick');
    return {
      async listen(tally) {
        for await (const value of subscribe()) tally.add(value);
      },
      publish: inBursts((value) => bus.publish('tick', value)),
      visit() {
        const subscription = subscribe();
        // It subscribes on the first read.
        void subscription.next();
        void subscription.return?.();
        return subscription;
      },
    };
  },
};
