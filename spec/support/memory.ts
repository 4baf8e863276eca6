import { quiesce } from './stepping.js';

/** Collects garbage, after the turn that keeps a new `WeakRef`'s target alive has ended. */
export async function collectGarbage(): Promise<void> {
  await quiesce();
  globalThis.gc!();
  globalThis.gc!();
}

/** The bytes of heap that are still reachable. */
export async function liveHeap(): Promise<number> {
  await collectGarbage();
  return process.memoryUsage().heapUsed;
}
