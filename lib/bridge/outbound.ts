import { afterTurn } from '../channel/pace.js';
import { Ring } from '../channel/ring.js';
import { Gate } from './gate.js';
import type { Connection, Parcel } from './transport.js';

/** The transport is given this much at once, and publishers wait while the link holds more. */
const WINDOW_BYTES = 1024 * 1024;
/** Several batches fit in the window, so that one is written while another is being answered. */
const BATCH_BYTES = WINDOW_BYTES / 8;

/** The queue of frames to send, for one stretch of time in which the link is up. */
export class Outbound {
  readonly #connection: Connection;
  readonly #maxBytes: number;
  readonly #onFailure: (error: unknown) => void;
  readonly #queue = new Ring<Parcel>();
  readonly #abandoned = new AbortController();
  readonly #room = new Gate();
  readonly #emptied = new Gate();
  /** Of the frames that are queued or unanswered. */
  #bytes = 0;
  #count = 0;
  #unansweredBytes = 0;
  #flushDue = false;

  constructor(connection: Connection, maxBytes: number, onFailure: (error: unknown) => void) {
    this.#connection = connection;
    this.#maxBytes = maxBytes;
    this.#onFailure = onFailure;
  }

  /** Whether a frame that cannot wait has to be dropped. */
  get full(): boolean {
    return this.#bytes >= this.#maxBytes;
  }

  /** How many publishers wait for room. */
  get waiting(): number {
    return this.#room.waiting;
  }

  get #crowded(): boolean {
    return this.#bytes >= WINDOW_BYTES || this.full;
  }

  /** Queues a frame for the end of this turn, so that a burst is one batch. */
  add(parcel: Parcel): void {
    this.#queue.push(parcel);
    this.#bytes += parcel.frame.length;
    this.#count++;
    if (this.#flushDue) return;
    this.#flushDue = true;
    afterTurn(() => {
      this.#flushDue = false;
      this.#flush();
    });
  }

  /** What a publisher should wait for before it sends more, if anything. */
  room(): Promise<void> | undefined {
    return this.#crowded ? this.#room.wait() : undefined;
  }

  /** Resolves when every frame has been answered or abandoned. */
  async drain(): Promise<void> {
    if (this.#count > 0) await this.#emptied.wait();
  }

  /** Gives up for good, and releases those who wait. Returns how many frames were unconfirmed. */
  abandon(): number {
    const count = this.#count;
    this.#abandoned.abort();
    while (this.#queue.length > 0) this.#queue.shift();
    this.#release(this.#bytes, count);
    return count;
  }

  #flush(): void {
    while (this.#queue.length > 0 && this.#unansweredBytes < WINDOW_BYTES) void this.#sendBatch();
  }

  async #sendBatch(): Promise<void> {
    const { signal } = this.#abandoned;
    const batch: Parcel[] = [];
    let bytes = 0;
    while (this.#queue.length > 0 && bytes < BATCH_BYTES) {
      const parcel = this.#queue.shift();
      batch.push(parcel);
      bytes += parcel.frame.length;
    }
    this.#unansweredBytes += bytes;
    try {
      await this.#connection.send(batch, signal);
    } catch (error) {
      if (!signal.aborted) this.#onFailure(error);
    }
    if (signal.aborted) return;
    this.#unansweredBytes -= bytes;
    this.#release(bytes, batch.length);
    if (!this.#flushDue) this.#flush();
  }

  #release(bytes: number, count: number): void {
    this.#bytes -= bytes;
    this.#count -= count;
    if (!this.#crowded) this.#room.open();
    if (this.#count === 0) this.#emptied.open();
  }
}
