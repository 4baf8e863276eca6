import Emittery from 'emittery';
import type { Contestant } from '../scenarios/contestant.js';
import { inBursts } from '../scenarios/pacing.js';

/**
 * emittery's `events()`. `emit` does not wait for iterators, so awaiting it would only cost time.
 */
export const contestant: Contestant = {
  topic() {
    const emitter = new Emittery<{ tick: number }>();
    return {
      async listen(tally) {
        for await (const value of emitter.events('tick')) tally.add(value);
      },
      publish: inBursts((value) => emitter.emit('tick', value)),
      visit() {
        const subscription = emitter.events('tick');
        void subscription.return?.();
        return subscription;
      },
    };
  },
};
