// Buses and logs for one test, closed when it ends.

import { type Message, PubSub, type PubSubOptions } from 'millrace';
import { type Log, type LogOptions, type LogStore, openLog } from 'millrace/log';
import { onTestFinished } from 'vitest';

/** Makes a store that no other test sees. Without `store`, logs use the default. */
export type StoreFactory = () => Promise<{
  store?: LogStore | undefined;
  /** Called when every bus of the test has closed. */
  cleanUp?: () => unknown;
}>;

/** A bus with one log, called `orders` unless the test names it. */
export interface Scene {
  readonly bus: PubSub;
  readonly log: Log;
  /** What `onError` has been told. */
  readonly errors: { error: unknown; message: Message<unknown> | undefined }[];
  /** Publishes to `order.paid`, one after the other. */
  readonly publish: (...payloads: unknown[]) => Promise<void>;
}

type SceneOptions = LogOptions & { name?: string; bus?: PubSubOptions<unknown> };

/** Opens a scene. All that one stage opens use the same store. */
export type Stage = (options?: SceneOptions) => Promise<Scene>;

/** A scene on the store in the options, or in memory. */
export async function openScene(options: SceneOptions = {}): Promise<Scene> {
  const { name = 'orders', bus: busOptions, ...logOptions } = options;
  const errors: Scene['errors'] = [];
  const bus = new PubSub({
    onError: (error, message) => void errors.push({ error, message }),
    ...busOptions,
  });
  onTestFinished(() => bus.close());
  const log = await openLog(bus, name, { topics: 'order.>', ...logOptions });
  const publish = async (...payloads: unknown[]) => {
    for (const payload of payloads) await bus.publish('order.paid', payload);
  };
  return { bus, log, errors, publish };
}

/** A stage on a fresh store. */
export async function stageFor(factory: StoreFactory): Promise<Stage> {
  const { store, cleanUp } = await factory();
  // These hooks run last to first, so the buses close before this.
  onTestFinished(async () => {
    await cleanUp?.();
  });
  return (options) => openScene({ store, ...options });
}
