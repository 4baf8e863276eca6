import { FixedBuffer, Repeater } from '@repeaterjs/repeater';
import type { Push } from '@repeaterjs/repeater';
import type { Contestant } from '../scenarios/contestant.js';
import { awaitingEach } from '../scenarios/pacing.js';

/**
 * Repeater, whose `push` resolves when there is room, or with no buffer when the value is taken.
 */
export const contestant: Contestant = {
  channel(size, tally) {
    let push: Push<number>;
    const repeater = new Repeater<number>(
      (given) => void (push = given),
      size > 0 ? new FixedBuffer(size) : undefined,
    );
    void (async () => {
      for await (const value of repeater) tally.add(value);
    })();
    return awaitingEach((value) => push(value));
  },
};
