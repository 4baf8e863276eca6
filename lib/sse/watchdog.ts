import { every } from './schedule.js';
import type { Sink } from './sink.js';

/** So a stalled client is found within a quarter of the timeout after that has passed. */
const LOOKS = 4;
/** A shutdown waits for clients that are reading, but only this long for one that is not. */
const CLOSING_TIMEOUT = 1000;

/** Finds a client that takes nothing while data waits for it. */
export class Watchdog {
  /** How many bytes the sink has been given. */
  written = 0;
  readonly #sink: Sink;
  readonly #timeout: number;
  readonly #onStall: () => void;
  #taken = 0;
  /** How many looks in a row have found data waiting, and none taken in between. */
  #stalledLooks = 0;
  #stop: () => void;

  constructor(sink: Sink, timeout: number, onStall: () => void) {
    this.#sink = sink;
    this.#timeout = timeout;
    this.#onStall = onStall;
    this.#stop = this.#start(timeout);
  }

  /** The bus or log has closed. */
  hurry(): void {
    if (this.#timeout <= CLOSING_TIMEOUT) return;
    this.#stop();
    this.#stop = this.#start(CLOSING_TIMEOUT);
  }

  stop(): void {
    this.#stop();
  }

  #start(timeout: number): () => void {
    this.#stalledLooks = 0;
    return every(Math.ceil(timeout / LOOKS), () => this.#look());
  }

  #look(): void {
    const { blocked, buffered } = this.#sink;
    const taken = this.written - buffered;
    if (!blocked && buffered === 0) this.#stalledLooks = 0;
    else if (taken > this.#taken) this.#stalledLooks = 1;
    else if (++this.#stalledLooks > LOOKS) this.#onStall();
    this.#taken = taken;
  }
}
