import { setImmediate as nextTurn } from 'node:timers/promises';

/** What a process holds, in bytes. */
export interface Memory {
  readonly heap: number;
  readonly rss: number;
}

/** Collects all garbage, and measures what is left. */
export async function liveMemory(): Promise<Memory> {
  if (!globalThis.gc) throw new Error('measuring the heap needs node --expose-gc');
  // The second pass takes what only the weak references cleared by the first were holding.
  for (let pass = 0; pass < 2; pass++) {
    await nextTurn();
    globalThis.gc();
  }
  const { heapUsed, rss } = process.memoryUsage();
  return { heap: heapUsed, rss };
}
