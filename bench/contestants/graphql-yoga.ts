import { setMaxListeners } from 'node:events';
import { createPubSub } from '@graphql-yoga/subscription';
import type { Contestant } from '../scenarios/contestant.js';
import { inBursts } from '../scenarios/pacing.js';

// Otherwise its EventTarget warns of a leak at the eleventh subscriber.
setMaxListeners(0);

/**
 * graphql-yoga's pub/sub: a Repeater a subscriber, over an `EventTarget`. It has no backpressure.
 */
export const contestant: Contestant = {
  topic() {
    const bus = createPubSub<{ tick: [number] }>();
    return {
      async listen(tally) {
        for await (const value of bus.subscribe('tick')) tally.add(value);
      },
      publish: inBursts((value) => bus.publish('tick', value)),
      visit() {
        const subscription = bus.subscribe('tick');
        // It subscribes on the first read.
        void subscription.next();
        void subscription.return();
        return subscription;
      },
    };
  },
};
