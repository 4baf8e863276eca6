import { quote } from '../pubsub/errors.js';
import type { PubSub } from '../pubsub/pubsub.js';
import type { Report } from '../pubsub/seam.js';
import type { Entry } from './entries.js';

/** Disposes of an entry that has had all its deliveries. Rejects if it must be kept. */
export type Bury = (entry: Entry, signal: AbortSignal) => Promise<void>;

/** Where one consumer's dead letters go: to a topic if it has one, and otherwise to `onError`. */
export function deadLetters(
  bus: PubSub,
  report: Report,
  { log, consumer, topic }: { log: string; consumer: string; topic: string | undefined },
): Bury {
  return async (entry, signal) => {
    // A log may hold its own dead letters. One that fails too would go round for ever.
    if (topic === undefined || entry.headers?.['dead-letter-log'] === log) {
      const what = `The consumer ${quote(consumer)} gave up on entry ${entry.id} at maxDeliveries`;
      return report(new Error(`${what}; it will not come again, so deal with it here`), entry);
    }
    const headers = {
      ...entry.headers,
      'dead-letter-log': log,
      'dead-letter-consumer': consumer,
      'dead-letter-topic': entry.topic,
      'dead-letter-id': entry.id,
    };
    await bus.publish(topic, entry.payload, { headers, signal });
  };
}
