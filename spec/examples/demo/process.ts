// The demo as a child process. No wrapper stands between, so its pid is the server's.

import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { stop } from '../../support/programs.js';
import { type Relay, startRelay } from '../../support/relay.js';

const repository = fileURLToPath(new URL('../../..', import.meta.url));

/** A demo that has printed its address, or has ended without one. */
export interface DemoProcess {
  readonly child: ChildProcess;
  /** NaN if it did not start. */
  readonly port: number;
  readonly ended: Promise<{ status: number | null; stderr: string }>;
}

/** Starts the demo, by default on a free port. The caller stops it. */
export async function runDemo(parameters = ['--port', '0'], env = {}): Promise<DemoProcess> {
  const program = ['--import', 'tsx', 'examples/demo/main.ts', ...parameters];
  const options = { cwd: repository, env: { ...process.env, ...env } };
  const child = spawn(process.execPath, program, options);
  const ended = Promise.all([text(child.stderr), once(child, 'close')]).then(([stderr]) => ({
    status: child.exitCode,
    stderr,
  }));
  const output = await Promise.race([once(child.stdout, 'data'), ended.then(() => [])]);
  const port = Number(/http:\/\/127\.0\.0\.1:(\d+)\//.exec(output.join(''))?.[1]);
  return { child, port, ended };
}

/** A demo for the length of a test. */
export async function ownDemo(port = 0, ...parameters: string[]): Promise<DemoProcess> {
  const own = await runDemo(['--port', String(port), ...parameters]);
  onTestFinished(() => stop(own.child, 'SIGKILL'));
  return own;
}

/** A relay for the length of a test. */
export async function relayTo(port: number): Promise<Relay> {
  const relay = await startRelay(port);
  onTestFinished(() => relay.close());
  return relay;
}

/** Polls for what another process will bring about. */
export const eventually = <T>(read: () => T) =>
  expect.poll(read, { timeout: 20_000, interval: 20 });

/** Says something in a room, as another user would. */
export async function post(port: number, room: string, ...texts: string[]): Promise<void> {
  for (const text of texts) {
    const url = `http://127.0.0.1:${port}/messages?${new URLSearchParams({ room })}`;
    const headers = { 'content-type': 'application/json' };
    const body = JSON.stringify({ name: 'spec', text });
    const response = await fetch(url, { method: 'POST', headers, body });
    if (!response.ok) throw new Error(await response.text());
  }
}
