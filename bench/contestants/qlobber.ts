import { createRequire } from 'node:module';
import type { Contestant } from '../scenarios/contestant.js';
import type { Take } from '../scenarios/service.js';
import { gluedService } from './services/glued.js';

// qlobber ships no declarations.
const { Qlobber } = createRequire(import.meta.url)('qlobber') as {
  Qlobber: new <Listener>(options: { cache_splits: number }) => {
    add(pattern: string, listener: Listener): void;
    remove(pattern: string, listener: Listener): void;
    match(topic: string): Listener[];
  };
};

const cacheSize = 10_000;

/**
 * qlobber as the router of an emitter. Its cache is on when the topics fit, and off when it could
 * only miss.
 */
export const contestant: Contestant = {
  wildcardEmitter(topicCount) {
    const matcher = new Qlobber<(payload: number) => void>({
      cache_splits: topicCount <= cacheSize ? cacheSize : 0,
    });
    return {
      on: (pattern, tally, mark) => matcher.add(pattern, (payload) => tally.add(payload ^ mark)),
      emit(topic, payload) {
        for (const listener of matcher.match(topic)) listener(payload);
      },
    };
  },

  service() {
    const matcher = new Qlobber<Take>({ cache_splits: cacheSize });
    return gluedService({
      add(pattern, listener) {
        const translated = pattern.replace('>', '#');
        matcher.add(translated, listener);
        return () => matcher.remove(translated, listener);
      },
      emit(notice) {
        for (const listener of matcher.match(notice.topic)) listener(notice);
      },
    });
  },
};
