import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { describe, expect, it, onTestFinished } from 'vitest';
import { range } from '../support/stepping.js';

const repository = fileURLToPath(new URL('../..', import.meta.url));

/** Runs the example to its end, and sends the signal when it says that it is working. */
async function run(signal: NodeJS.Signals, ...times: string[]) {
  const program = ['--import', 'tsx', 'examples/graceful-shutdown.ts', ...times];
  const child = spawn(process.execPath, program, { cwd: repository });
  onTestFinished(() => void child.kill('SIGKILL'));
  const lines: string[] = [];
  createInterface(child.stdout).on('line', (line) => {
    lines.push(line);
    if (line.startsWith('Working')) child.kill(signal);
  });
  const [stderr] = await Promise.all([text(child.stderr), once(child, 'close')]);
  return { status: child.exitCode, lines, stderr };
}

function counts(lines: string[]) {
  const [accepted, finished, neverStarted] = lines.at(-1)!.match(/\d+/g)!.map(Number);
  return { accepted: accepted!, finished, neverStarted };
}

describe('the graceful shutdown example', () => {
  it.each(['SIGINT', 'SIGTERM'] as const)('finishes every accepted job after %s', async (name) => {
    const { status, lines, stderr } = await run(name, '50', '3600000');

    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    const { accepted, ...rest } = counts(lines);
    expect(rest).toEqual({ finished: accepted, neverStarted: 0 });
    expect(lines.filter((line) => line.startsWith('finished')).sort()).toEqual(
      range(accepted)
        .map((index) => `finished job ${index + 1}`)
        .sort(),
    );
    expect(lines).toContain(`${name}: closing`);
    expect(lines.at(-2)).toMatch(/^finished job/);
  });

  it('aborts running jobs and counts the backlog when the time is up', async () => {
    const { status, lines, stderr } = await run('SIGTERM', '3600000', '10');

    expect({ status, stderr }).toEqual({ status: 1, stderr: 'Gave up after 10 ms\n' });
    const { accepted, ...rest } = counts(lines);
    // The signal may come before the second worker has a job.
    expect(rest).toEqual({ finished: 0, neverStarted: Math.max(accepted - 2, 0) });
    expect(accepted).toBeGreaterThan(0);
  });

  it.each(['soon', '-1', '1e10'])('refuses the time %s before it starts', async (time) => {
    const { status, lines, stderr } = await run('SIGTERM', '50', time);
    expect({ status, lines }).toEqual({ status: 1, lines: [] });
    expect(stderr).toMatch(/^Usage/);
  });
});
