// Serves a live page with chat rooms and a plot of the bus's statistics, until SIGINT or SIGTERM.
// Run it with `npm run demo -- [--port PORT] [--redis URL]`.
import { parseArgs } from 'node:util';
import type { Redis } from './redis.js';
import { startDemo } from './server.js';

const USAGE = 'Usage: npm run demo -- [--port PORT] [--redis URL], where port 0 picks a free one';

function checkPort(port: string): number {
  if (/^\d+$/.test(port) && Number(port) <= 65_535) return Number(port);
  throw new Error(`The port must be a number from 0 to 65535, not ${JSON.stringify(port)}`);
}

function explain(error: unknown): string {
  const { code, message, port } = error as Error & { code?: string; port?: number };
  if (code === 'EADDRINUSE') return `Port ${port} is taken; choose another`;
  // A URL in the wrong place is quoted back, and may hold a password.
  return message.replace(/\/\/.*@/s, '//');
}

let redis: Redis | undefined;
try {
  const options = { port: { type: 'string' }, redis: { type: 'string' } } as const;
  const { values } = parseArgs({ options });
  const port = checkPort(values.port ?? (process.env.PORT || '3000'));
  if (values.redis !== undefined) {
    // Imported here, so that the demo runs without the `redis` package too.
    const { connectRedis } = await import('./redis.js');
    redis = await connectRedis(values.redis);
  }
  const demo = await startDemo({ port, store: redis?.store });
  for (const name of ['SIGINT', 'SIGTERM']) {
    process.on(name, () => void demo.close().finally(() => redis?.close()));
  }
  console.log(`The demo is at ${demo.url}\nPress Ctrl+C to stop`);
} catch (error) {
  redis?.close();
  console.error(`${explain(error)}\n${USAGE}`);
  process.exitCode = 1;
}
