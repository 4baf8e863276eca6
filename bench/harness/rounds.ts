import { fileURLToPath } from 'node:url';
import type { Runner } from './child.js';
import { ContestantProcess } from './contestant-process.js';
import type { Options } from './options.js';
import { subject } from './workload.js';

/**
 * Samples each runner once a round, one at a time, so that a drift in the machine's speed falls on
 * all alike. Returns the samples of each, by round. Prints `.` to stderr for each warm-up and `#`
 * for each round.
 */
export async function runRounds(
  runners: readonly Runner[],
  { rounds, sampleTime, quick, profile }: Options,
): Promise<number[][]> {
  const order: { readonly child: ContestantProcess; readonly samples: number[] }[] = [];
  try {
    for (const runner of runners) {
      const profilePath =
        profile && runner.contestant === subject
          ? fileURLToPath(new URL(`../../${runner.name}.cpuprofile`, import.meta.url))
          : undefined;
      const child = new ContestantProcess(
        { ...runner, effort: { sampleTime, quick } },
        profilePath,
      );
      order.push({ child, samples: [] });
      await child.prepare();
      process.stderr.write(profilePath ? `${profilePath} .` : '.');
    }
    const taken = order.map(({ samples }) => samples);
    for (let round = 0; round < rounds; round++) {
      for (const { child, samples } of order) samples.push(await child.sample());
      // Rotate, so that nobody always goes first.
      order.push(...order.splice(0, 1));
      process.stderr.write('#');
    }
    return taken;
  } finally {
    process.stderr.write('\n');
    await Promise.all(order.map(({ child }) => child.stop()));
  }
}
