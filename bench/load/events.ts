// What the server of the load run and its clients agree on.

/** Every client gets `tick`. Those that stall also get `bulk`, which fills their sockets. */
export type Topic = 'tick' | 'bulk';

/** The payload of either topic. */
export interface Payload {
  /** Counts from 1 in each topic. */
  readonly sequence: number;
  /** When it was due to be published, by {@link now}. */
  readonly due: number;
  readonly text: string;
}

/** How many events of each topic were published. */
export type Published = Record<Topic, number>;

/** Where the server listens. */
export interface Address {
  /** On 127.0.0.1. */
  readonly port: number;
  /**
   * A Unix socket, for the clients that stall. Linux lets a TCP connection on loopback take some
   * 4 MB before a write blocks, and a thousand of those can exceed what it allows all of TCP.
   */
  readonly socketPath: string;
}

/** The path of the stream that has both topics. Any other has `tick` alone. */
export const bulkyPath = '/bulky';

/** The system's monotonic clock in ms, which is the same in every process. */
export function now(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}
