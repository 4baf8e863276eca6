import { fulfilled } from './pace.js';
import { CORE, Receiver } from './receiver.js';
import type { ClosableChannel } from './types.js';

/** The public face of a core that has a feeder. */
export class Outlet<T> extends Receiver<T> implements ClosableChannel<T> {
  close(): void {
    this[CORE].close();
  }

  [Symbol.dispose](): void {
    this[CORE].abandon();
  }

  [Symbol.asyncDispose](): Promise<void> {
    this[CORE].abandon();
    return fulfilled;
  }
}
