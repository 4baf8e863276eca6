import { retry } from 'abort-controller-x';
import { withDeadline } from './deadline.js';
import type { Connection } from './transport.js';

const BACKOFF = { baseMs: 50, maxDelayMs: 2000 };

/** Watches a connection while it is up, and mends it while it is down. One task runs at a time. */
export class Monitor {
  readonly #connection: Connection;
  readonly #timeout: number;
  #task: AbortController | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(connection: Connection, timeout: number) {
    this.#connection = connection;
    this.#timeout = timeout;
  }

  /** Checks now and then, since a dead network says nothing, until a check fails. */
  watch(onFailure: (error: unknown) => void): void {
    const signal = this.#begin();
    const check = async (): Promise<void> => {
      try {
        await this.#check(signal);
        if (!signal.aborted) this.watch(onFailure);
      } catch (error) {
        if (!signal.aborted) onFailure(error);
      }
    };
    this.#timer = setTimeout(() => void check(), this.#timeout / 2);
    this.#timer.unref?.();
  }

  /** Checks, with backoff, until a check passes. */
  mend(onSuccess: () => void): void {
    const signal = this.#begin();
    // The pause comes first, or a fault that passes every check would spin. And whatever a check
    // failed with, `retry` must not take it for an abort.
    const attempt = (_: AbortSignal, number: number): Promise<unknown> =>
      (number === 0 ? Promise.reject() : this.#check(signal)).catch(() => {
        throw new Error('Still down');
      });
    retry(signal, attempt, BACKOFF).then(
      () => signal.aborted || onSuccess(),
      // It gives up only when it is stopped.
      () => {},
    );
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#task?.abort();
  }

  #begin(): AbortSignal {
    this.stop();
    return (this.#task = new AbortController()).signal;
  }

  #check(outer: AbortSignal): Promise<unknown> {
    return withDeadline(this.#timeout, (signal) => this.#connection.check(signal), outer);
  }
}
