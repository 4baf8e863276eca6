// A client with no network in between, so that a spec decides exactly when it reads.

import { PubSub } from 'millrace';
import { type SSEOptions, sseResponse, type SSESource } from 'millrace/sse';
import { onTestFinished, vi } from 'vitest';
import { quiesce } from '../support/stepping.js';
import { Transcript } from './transcript.js';

/** A bus that closes with the test, and the spy that is its `onError`. */
export function watchedBus() {
  const onError = vi.fn<(error: unknown, message?: unknown) => void>();
  const bus = new PubSub({ unknownTopics: 'ignore', onError });
  onTestFinished(() => bus.close());
  return { bus, onError };
}

/** Silences `console.error` for the test, and returns the spy. */
export function watchConsole() {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => logged.mockRestore());
  return logged;
}

/** Puts heartbeats and stall checks on a clock that the test advances. */
export function fakeIntervals(): void {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
}

export class Body extends Transcript {
  state: 'open' | 'ended' | 'cut' = 'open';
  reason: unknown;
  readonly #reader: ReadableStreamDefaultReader<Uint8Array>;

  constructor(source: SSESource, options?: SSEOptions, lastEventId?: string) {
    super();
    const headers = lastEventId === undefined ? {} : { 'last-event-id': lastEventId };
    const request = new Request('http://localhost/', { headers: headers as HeadersInit });
    this.#reader = sseResponse(request, source, options).body!.getReader();
    this.#reader.closed.then(
      () => (this.state = 'ended'),
      (reason: unknown) => Object.assign(this, { state: 'cut', reason }),
    );
  }

  /** Reads one chunk. False at the end. */
  async step(): Promise<boolean> {
    const { value } = await this.#reader.read();
    if (value) this.feed(value);
    return value !== undefined;
  }

  /** Reads to the end. */
  async all(): Promise<this> {
    while (await this.step());
    return this;
  }

  /** Reads from now on, and resolves once the stream has opened. */
  async follow(): Promise<this> {
    await this.step();
    void this.all();
    await quiesce();
    return this;
  }

  leave(): Promise<void> {
    return this.#reader.cancel();
  }
}
