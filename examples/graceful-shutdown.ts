// Feeds a pool until SIGINT or SIGTERM, then gives it a limited time to finish what it accepted.
// Run it with `npx tsx examples/graceful-shutdown.ts [JOB_MS] [GRACE_MS]` and press Ctrl+C.
import { setTimeout as delay } from 'node:timers/promises';
import { ErrClosed, PubSub } from 'millrace';

const [jobTime = 300, grace = 5000] = process.argv.slice(2).map(Number);
if (![jobTime, grace].every((ms) => Number.isInteger(ms) && ms >= 0 && ms < 2 ** 31)) {
  console.error('Usage: graceful-shutdown.ts [JOB_MS] [GRACE_MS], each from 0 to 2147483647');
  process.exit(1);
}

const bus = new PubSub<number>();
let finished = 0;

bus.handle(
  'job',
  async ({ payload }, { signal }) => {
    // Passing the signal on is what lets the deadline stop a job that is running.
    await delay(jobTime, undefined, { signal });
    finished++;
    console.log(`finished job ${payload}`);
  },
  { concurrency: 2, bufferSize: 8 },
);

async function shutDown(cause: string): Promise<void> {
  if (bus.closed) return;
  console.log(`${cause}: closing`);
  try {
    await bus.close({ signal: AbortSignal.timeout(grace) });
  } catch {
    console.error(`Gave up after ${grace} ms`);
    process.exitCode = 1;
  }
  const { delivered, dropped } = bus.stats();
  console.log(`${delivered} accepted, ${finished} finished, ${dropped} never started`);
}

for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => void shutDown(name));
console.log('Working; press Ctrl+C to stop');

try {
  for (let job = 1; ; job++) await bus.publish('job', job);
} catch (error) {
  // Closing refuses the publish that was waiting for room, so that job was never accepted.
  if (!(error instanceof ErrClosed)) throw error;
}
