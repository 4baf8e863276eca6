import { Channel, PubSub, select } from 'millrace';
import { filter } from 'millrace/pipeline';
import { collect } from '../../../spec/support/stepping.js';
import { type Checks, same } from '../checking.js';

/** A starved event loop fires no timer, so the workload itself gives up after this long. */
const PATIENCE_MS = 5000;
const TIMERS = 10;

/** Keeps a workload going until a chain of timers has fired. */
async function firesTimers(workload: (busy: () => boolean) => Promise<unknown>): Promise<void> {
  let fired = 0;
  const ring = (): void => {
    if (++fired < TIMERS) setTimeout(ring, 1);
  };
  setTimeout(ring, 1);
  const deadline = Date.now() + PATIENCE_MS;
  await workload(() => fired < TIMERS && Date.now() < deadline);
  same(fired, TIMERS);
}

export const starvation: Checks = {
  // Each round outlasts a slice, so a loaded machine needs no more of them than an idle one.
  async 'A timer waits for only a few time slices'() {
    const channel = new Channel<number>(1);
    let rounds = 0;
    await firesTimers(async (busy) => {
      for (; busy() && channel.trySend(1); rounds++) {
        for (const end = performance.now() + 5; performance.now() < end;);
        await channel.receive();
      }
    });
    if (rounds > 8 * TIMERS) throw new Error(`${TIMERS} timers took ${rounds} rounds`);
  },

  'Timers fire during a flat-out rendezvous': () =>
    firesTimers(async (busy) => {
      const channel = new Channel<number>();
      while (busy()) await Promise.all([channel.send(1), channel.receive()]);
    }),

  'Timers fire during a select that never waits': () =>
    firesTimers(async (busy) => {
      const channel = new Channel<number>(1);
      while (busy() && channel.trySend(1)) await select({ channel });
    }),

  'Timers fire during flat-out publishing': () =>
    firesTimers(async (busy) => {
      await using bus = new PubSub<number>();
      bus.handle('n', () => {});
      while (busy()) await bus.publish('n', 1);
    }),

  'Timers fire while an operator turns every value down': () =>
    firesTimers((busy) => {
      function* zeros() {
        while (busy()) yield 0;
      }
      return collect(filter(zeros(), Boolean));
    }),
};
