// What every Transport must pass. It also runs on real brokers, so it uses real timers and waits on
// conditions. That a message did not arrive is shown by a later one that did.

import { describe } from 'vitest';
import { type MediumFactory, stageFor } from './stage.js';
import { broadcasting } from './suite/broadcasting.js';
import { closing } from './suite/closing.js';
import { delivering } from './suite/delivering.js';
import { encoding } from './suite/encoding.js';
import { relaying } from './suite/relaying.js';
import { topics } from './suite/topics.js';

export type { MediumFactory } from './stage.js';

/** Specifies the bridge on one transport. `peers` is how many ends a medium has: 2 or Infinity. */
export function describeTransport(
  title: string,
  factory: MediumFactory,
  { peers }: { peers: number },
): void {
  const parts = { delivering, topics, encoding, closing, relaying };
  const all = { ...parts, ...(peers > 2 && { broadcasting }) };
  describe.each(Object.entries(all))(`${title}: %s`, (_, specify) => {
    specify(() => stageFor(factory));
  });
}
