import eventemitter2 from 'eventemitter2';
import type { Contestant, Emitter } from '../scenarios/contestant.js';
import { gluedService } from './services/glued.js';

function open(wildcard: boolean): Emitter {
  const emitter = new eventemitter2.EventEmitter2({ wildcard });
  return {
    on: (pattern, tally, mark) =>
      emitter.on(pattern, (payload: number) => tally.add(payload ^ mark)),
    emit: (topic, payload) => emitter.emit(topic, payload),
  };
}

/** eventemitter2, with wildcards switched on only where they are needed. */
export const contestant: Contestant = {
  emitter: () => open(false),
  wildcardEmitter: () => open(true),

  service() {
    const emitter = new eventemitter2.EventEmitter2({ wildcard: true });
    return gluedService({
      add(pattern, listener) {
        const translated = pattern.replace('>', '**');
        emitter.on(translated, listener);
        return () => emitter.off(translated, listener);
      },
      emit: (notice) => emitter.emit(notice.topic, notice),
    });
  },
};
