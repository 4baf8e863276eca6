import { type Handle, PubSub } from 'millrace';
import { describe, expect, it } from 'vitest';
import { quiesce, range, track } from '../support/stepping.js';
import { attach, methods } from './callbacks.js';
import { takePayloads } from './backlog.js';

const failure = new Error('failed');

function fail(): never {
  throw failure;
}

describe.each(methods)('a function given to %s', (method) => {
  it.each<[string, (bus: PubSub<number>, own: Handle) => unknown, number]>([
    ['throws', fail, 3],
    ['rejects', () => Promise.reject(failure), 3],
    ['hangs', () => new Promise(() => {}), 0],
    ['publishes', (bus) => bus.publish('b', 0), 0],
    ['unsubscribes itself', (_, own) => own.close(), 0],
    ['disposes of itself', (_, own) => own[Symbol.dispose](), 0],
    ['closes the bus', (bus) => void bus.close(), 0],
    ['waits for the bus to close', (bus) => bus.close(), 0],
  ])('that %s costs the others no message', async (_, misbehave, failures) => {
    const errors: unknown[] = [];
    const bus = new PubSub<number>({ topics: ['b'], onError: (error) => errors.push(error) });
    const own: Handle = attach(bus, method, 'a', () => misbehave(bus, own));
    const [handled, heard]: [number[], number[]] = [[], []];
    bus.handle('a', ({ payload }) => handled.push(payload));
    bus.on('a', ({ payload }) => heard.push(payload));
    const [sub, member] = [bus.subscribe('a'), bus.subscribe('a', { group: 'workers' })];
    const published: number[] = [];
    for (const n of range(3)) {
      if (bus.closed) break;
      bus.tryPublish('a', n);
      published.push(n);
    }
    await expect.poll(() => handled).toEqual(published);
    await quiesce();
    for (const got of [heard, takePayloads(sub), takePayloads(member)]) {
      expect(got).toEqual(published);
    }
    expect(errors).toEqual(range(failures).map(() => failure));
  });
});

describe('a handler that waits for itself', () => {
  it.each<[string, (bus: PubSub<number>, signal: AbortSignal) => Promise<unknown>]>([
    ['idle', (bus, signal) => bus.idle({ signal })],
    ['a publish to its own full queue', (bus, signal) => bus.publish('a', 1, { signal })],
  ])('through %s is released by a cancelled close', async (_, wait) => {
    const bus = new PubSub<number>({ bufferSize: 0, onError: () => {} });
    bus.handle('a', (_message, { signal }) => wait(bus, signal));
    bus.tryPublish('a', 0);
    const idle = track(bus.idle());
    await quiesce();
    expect(idle.state).toBe('pending');
    await Promise.allSettled([bus.close({ signal: AbortSignal.abort() })]);
    await expect.poll(() => idle.state).toBe('fulfilled');
  });

  it('through a request is released by the timeout', async () => {
    const bus = new PubSub<number>();
    bus.respond('a', () => bus.request('a', 1, { timeout: 0 }));
    await expect(bus.request('a', 0)).rejects.toMatchObject({ name: 'TimeoutError' });
  });
});
