import { EventEmitter } from 'node:events';
import type { Contestant } from '../scenarios/contestant.js';

/** Node's `EventEmitter`, which passes the payload bare and matches whole names only. */
export const contestant: Contestant = {
  emitter() {
    const emitter = new EventEmitter();
    return {
      on: (topic, tally, mark) => emitter.on(topic, (payload: number) => tally.add(payload ^ mark)),
      emit: (topic, payload) => emitter.emit(topic, payload),
    };
  },
};
