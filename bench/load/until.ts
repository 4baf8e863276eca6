import { setTimeout as sleep } from 'node:timers/promises';

/** How long, in ms, a wait goes on without any progress. */
const patience = 10_000;

/** Waits until `remaining()` is 0, or has stopped falling. Returns what then remains. */
export async function untilNone(remaining: () => number): Promise<number> {
  let least = Infinity;
  let deadline = Infinity;
  for (;;) {
    const left = remaining();
    if (left < least) [least, deadline] = [left, performance.now() + patience];
    if (left === 0 || performance.now() > deadline) return left;
    await sleep(50);
  }
}
