import type { Scenario } from '../harness/workload.js';
import { lacks } from './contestant.js';
import { burst } from './pacing.js';
import { Tally } from './tally.js';
import { timed, transfer } from './timing.js';

/** One sender and one reader, a value at a time. */
export function channel(size: number): Scenario {
  return (contestant, effort) => {
    const tally = new Tally();
    return timed(transfer(contestant.channel?.(size, tally) ?? lacks('channel'), tally), effort);
  };
}

/** One sender and one reader, a burst at a time. */
export const batches: Scenario = (contestant, effort) => {
  const tally = new Tally();
  return timed(transfer(contestant.batches?.(tally) ?? lacks('batches'), tally), effort);
};

/** One reader choosing among channels that each have a sender working flat out. */
export const select: Scenario = (contestant, effort) => {
  const tally = new Tally();
  const producers = contestant.select?.(burst, tally) ?? lacks('select');
  return timed(
    {
      async run(count) {
        await Promise.all(producers.map(async (produce) => produce(count / producers.length)));
        await tally.reach(count);
      },
      verify: (count) => tally.verify(count / producers.length, producers.length),
    },
    effort,
  );
};
