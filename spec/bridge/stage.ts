// Linked buses for one test, closed when it ends.

import { type Message, PubSub, type PubSubOptions } from 'millrace';
import {
  bridge,
  type BridgeOptions,
  type Link,
  type LinkStatus,
  type Transport,
} from 'millrace/bridge';
import { onTestFinished, vi } from 'vitest';

/** Makes a medium that no other test sees. A test may ask for several. */
export type MediumFactory = () => Promise<{
  /** One more end of it. Several links may be opened on one end. */
  connect(): Transport | Promise<Transport>;
  /** Called when every bus on it has closed. */
  cleanUp?(): unknown;
}>;

/** A bus with a link. */
export interface Peer {
  readonly bus: PubSub;
  readonly link: Link;
  readonly transport: Transport;
  /** What the bus's `onError` and the link's `onStatus` have been told. */
  readonly errors: unknown[];
  readonly statuses: LinkStatus[];
  /** Every message on the bus, its own included, unless it was opened with `record: false`. */
  readonly seen: Message<unknown>[];
  /** Waits for a message with this payload, and returns the payloads seen before it. */
  readonly before: (sentinel: unknown) => Promise<unknown[]>;
}

export type PeerOptions = BridgeOptions & { bus?: PubSubOptions<unknown>; record?: boolean };

/** One medium. */
export interface Stage {
  connect(): Promise<Transport>;
  /** A new bus on a new end. */
  join(options?: PeerOptions): Promise<Peer>;
  /** Two of them. The second has the options of the first unless it is given its own. */
  pair(first?: PeerOptions, second?: PeerOptions): Promise<[Peer, Peer]>;
}

/** Waits until an assertion holds. */
export function eventually<T>(assertion: () => T | Promise<T>): Promise<T> {
  return vi.waitFor(assertion, { timeout: 20_000, interval: 2 });
}

/** A new bus, linked by this transport. */
export async function openPeer(transport: Transport, options: PeerOptions = {}): Promise<Peer> {
  const { bus: busOptions, record = true, ...bridgeOptions } = options;
  const errors: unknown[] = [];
  const statuses: LinkStatus[] = [];
  const seen: Message<unknown>[] = [];
  const bus = new PubSub({ onError: (error) => void errors.push(error), ...busOptions });
  onTestFinished(() => bus.close());
  if (record) bus.on('>', (message) => void seen.push(message));
  const onStatus = (status: LinkStatus) => statuses.push(status);
  const link = await bridge(bus, transport, { onStatus, ...bridgeOptions });
  const before = (sentinel: unknown) =>
    eventually(() => {
      const index = seen.findIndex(({ payload }) => payload === sentinel);
      if (index < 0)
        throw new Error(`${String(sentinel)} has not come after ${seen.length} others`);
      return seen.slice(0, index).map(({ payload }) => payload);
    });
  return { bus, link, transport, errors, statuses, seen, before };
}

/** A stage on a fresh medium. */
export async function stageFor(factory: MediumFactory): Promise<Stage> {
  const medium = await factory();
  // These hooks run last to first, so the buses close before this.
  onTestFinished(async () => {
    await medium.cleanUp?.();
  });
  const connect = async () => medium.connect();
  const join: Stage['join'] = async (options) => openPeer(await connect(), options);
  return {
    connect,
    join,
    pair: async (first, second = first) => [await join(first), await join(second)],
  };
}
