import { EventEmitter, on } from 'node:events';
import type { Contestant } from '../scenarios/contestant.js';
import { inBursts } from '../scenarios/pacing.js';

/** Node's `events.on` over an `EventEmitter`. It has no backpressure. */
export const contestant: Contestant = {
  topic() {
    const emitter = new EventEmitter().setMaxListeners(0);
    return {
      async listen(tally) {
        for await (const values of on(emitter, 'tick')) tally.add(values[0] as number);
      },
      publish: inBursts((value) => emitter.emit('tick', value)),
      visit() {
        const subscription = on(emitter, 'tick');
        void subscription.return?.();
        return subscription;
      },
    };
  },
};
