import { fileURLToPath } from 'node:url';
import { startBroker } from './broker.js';
import { ContestantProcess } from './contestant-process.js';
import type { Entry, Options } from './options.js';
import { subject } from './workload.js';

/**
 * Samples each contestant once a round, one at a time, so that a drift in the machine's speed falls
 * on all alike. Prints `.` to stderr for each warm-up and `#` for each round.
 */
export async function runRounds(
  { workload, contestants }: Entry,
  { rounds, sampleTime, quick, profile }: Options,
): Promise<Map<string, number[]>> {
  const profilePath = fileURLToPath(new URL(`../../${workload.name}.cpuprofile`, import.meta.url));
  const samples = new Map<string, number[]>(contestants.map((name) => [name, []]));
  const order: ContestantProcess[] = [];
  const broker = workload.broker && (await startBroker(workload.broker));
  try {
    for (const contestant of contestants) {
      const started = new ContestantProcess(
        {
          workload: workload.name,
          contestant,
          brokerPort: broker?.port,
          effort: { sampleTime, quick },
        },
        profile && contestant === subject ? profilePath : undefined,
      );
      order.push(started);
      await started.prepare();
      process.stderr.write('.');
    }
    for (let round = 0; round < rounds; round++) {
      for (const next of order) samples.get(next.assignment.contestant)?.push(await next.sample());
      // Rotate, so that nobody always goes first.
      order.push(...order.splice(0, 1));
      process.stderr.write('#');
    }
    if (profile) process.stderr.write(` ${profilePath}`);
    return samples;
  } finally {
    process.stderr.write('\n');
    await Promise.all(order.map((started) => started.stop()));
    await broker?.stop();
  }
}
