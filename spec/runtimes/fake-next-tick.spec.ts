import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const path = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

test('The fake-timer specs pass in the pool of threads, where nextTick can be faked too', () => {
  const vitest = path('../../node_modules/vitest/vitest.mjs');
  const flags = ['--config', path('threads.config.ts'), '--testNamePattern', 'nextTick'];
  const { status, stdout, stderr } = spawnSync(process.execPath, [vitest, 'run', ...flags], {
    cwd: path('../..'),
    env: { ...process.env, NO_COLOR: '1' },
    encoding: 'utf8',
    timeout: 110_000,
  });
  expect(status, stdout + stderr).toBe(0);
  expect(stdout).toMatch(/Tests +\d+ passed/);
}, 120_000);
