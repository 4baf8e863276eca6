import { Chan, recv, Select } from 'ts-chan';
import type { Contestant } from '../scenarios/contestant.js';
import { awaitingEach } from '../scenarios/pacing.js';

/** ts-chan in unsafe mode, which is faster because it never yields to the event loop. */
export const contestant: Contestant = {
  channel(size, tally) {
    const channel = new Chan<number>(size).setUnsafe(true);
    void (async () => {
      for await (const value of channel) tally.add(value);
    })();
    return awaitingEach((value) => channel.send(value));
  },

  select(size, tally) {
    const channels = Array.from({ length: 4 }, () => new Chan<number>(size).setUnsafe(true));
    const select = new Select(channels.map((channel) => recv(channel))).setUnsafe(true);
    void (async () => {
      for (;;) {
        const index = await select.wait();
        const chosen = select.recv(select.cases[index]!);
        if (chosen.done) return;
        tally.add(chosen.value);
      }
    })();
    return channels.map((channel) => awaitingEach((value) => channel.send(value)));
  },
};
