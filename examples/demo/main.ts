// Serves a live page with chat rooms and a plot of the bus's statistics, until SIGINT or SIGTERM.
// Run it with `npm run demo -- [--port PORT]`.
import { parseArgs } from 'node:util';
import { startDemo } from './server.js';

function chosenPort(): number {
  const { values } = parseArgs({ options: { port: { type: 'string' } } });
  const port = values.port ?? (process.env.PORT || '3000');
  if (/^\d+$/.test(port) && Number(port) <= 65_535) return Number(port);
  throw new Error(`The port must be a number from 0 to 65535, not ${JSON.stringify(port)}`);
}

try {
  const demo = await startDemo({ port: chosenPort() });
  for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => void demo.close());
  console.log(`The demo is at ${demo.url}\nPress Ctrl+C to stop`);
} catch (error) {
  const { code, message, port } = error as Error & { code?: string; port?: number };
  console.error(code === 'EADDRINUSE' ? `Port ${port} is taken; choose another` : message);
  console.error('Usage: npm run demo -- [--port PORT], where 0 picks a free port');
  process.exitCode = 1;
}
