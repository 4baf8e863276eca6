// What every LogStore must pass. It also runs on real brokers, so it uses real timers, waits on
// conditions, compares payloads by value and takes ids as opaque.

import { describe } from 'vitest';
import { type StoreFactory, stageFor } from './stage.js';
import { closing } from './suite/closing.js';
import { consuming } from './suite/consuming.js';
import { deadLetters } from './suite/dead-letters.js';
import { reading } from './suite/reading.js';
import { retention } from './suite/retention.js';
import { sharing } from './suite/sharing.js';

export type { StoreFactory } from './stage.js';

/** Specifies the log on one kind of store. `shared` adds the specs with two buses on one store. */
export function describeLog(title: string, factory: StoreFactory, { shared = false } = {}): void {
  const parts = { reading, retention, consuming, deadLetters, closing, ...(shared && { sharing }) };
  describe.each(Object.entries(parts))(`${title}: %s`, (_, specify) => {
    specify(() => stageFor(factory));
  });
}
