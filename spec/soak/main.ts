// `npm run soak`. The work is done in a child, so that its heap can be capped and its time bounded.

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { HEAP_CAP_MB, planOf } from './plan.js';

/** V8 reserves three of these for young objects. Its own choice for a small heap is slow. */
const SEMI_SPACE_MB = 8;

const flags = process.argv.slice(2);
const { seed, seconds } = planOf(flags);
const child = fork(new URL('run.ts', import.meta.url), flags, {
  execArgv: [
    '--import=tsx',
    '--expose-gc',
    `--max-semi-space-size=${SEMI_SPACE_MB}`,
    `--max-old-space-size=${HEAP_CAP_MB - 3 * SEMI_SPACE_MB}`,
  ],
  timeout: seconds * 1000,
  killSignal: 'SIGKILL',
});
const [code, signal] = await once(child, 'exit');

if (code !== 0) {
  const cause = child.killed ? `it ran past ${seconds} s` : `it ended with ${signal ?? code}`;
  console.error(`The soak failed with --seed ${seed}: ${cause}.`);
  process.exitCode = 1;
}
