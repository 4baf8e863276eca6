import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Effort, Sampler } from '../harness/workload.js';
import { burst } from './pacing.js';
import type { Producer } from './pacing.js';
import type { Tally } from './tally.js';

/** Work that can be repeated in laps of any multiple of the first, which is a burst unless given. */
export interface Trial {
  /** Does `count` operations, to their end. Only this is timed. */
  run(count: number): Promise<void> | void;
  /** Throws if the lap just run went wrong. Without it, the scenario must check each sample. */
  verify?(count: number): void;
  /** What the time of an operation is divided by: 1 unless given. */
  readonly deliveries?: number;
  /** The length of the first lap, for operations so long that a burst of them would be too many. */
  readonly firstLap?: number;
}

/** Warms a trial up and returns a sampler of its nanoseconds per delivery. */
export async function timed(trial: Trial, { sampleTime }: Effort): Promise<Sampler> {
  let count = trial.firstLap ?? burst;
  const sample = async (): Promise<number> => {
    let elapsed = 0;
    let operations = 0;
    while (elapsed < sampleTime) {
      const start = performance.now();
      await trial.run(count);
      const lapTime = performance.now() - start;
      trial.verify?.(count);
      elapsed += lapTime;
      operations += count;
      // Laps grow until starting and draining one costs nothing next to the lap itself.
      if (lapTime < sampleTime / 8) count *= 2;
    }
    return (elapsed * 1e6) / (operations * (trial.deliveries ?? 1));
  };

  // Some readers subscribe only once their loop has started.
  await nextTurn();
  await sample();
  return sample;
}

/** The trial in which each of `readers` receives all that a producer sends. */
export function transfer(produce: Producer, tally: Tally, readers = 1): Trial {
  return {
    deliveries: readers,
    async run(count) {
      await produce(count);
      await tally.reach(count * readers);
    },
    verify: (count) => tally.verify(count, readers),
  };
}
