import { getEventListeners } from 'node:events';
import { Channel, PubSub } from 'millrace';
import { describe, expect, it } from 'vitest';
import { quiesce, range, track } from '../support/stepping.js';
import { attach, methods } from './callbacks.js';

describe('idle', () => {
  it('does not wait for a subscription that nobody reads', async () => {
    const bus = new PubSub<number>();
    const sub = bus.subscribe('a');
    bus.tryPublish('a', 1);
    await bus.idle();
    expect(sub.length).toBe(1);
  });

  it.each(methods)('waits for all the work given to %s', async (method) => {
    const bus = new PubSub<number>();
    const gate = new Channel<void>();
    const { signal } = new AbortController();
    attach(bus, method, 'a', () => gate.receive());
    for (const n of range(2)) bus.tryPublish('a', n);
    const waits = range(20).map(() => track(bus.idle({ signal })));
    for (const state of ['pending', 'fulfilled']) {
      await gate.send();
      await quiesce();
      expect(waits.map((wait) => wait.state)).toEqual(waits.map(() => state));
    }
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  it('waits for work that work caused, even if nobody awaited it', async () => {
    const bus = new PubSub<number>();
    const replies: number[] = [];
    bus.handle('a', () => quiesce().then(() => bus.tryPublish('b', 1)));
    bus.on('b', () => quiesce().then(() => void bus.request('c', 2)));
    bus.respond('c', ({ payload }) => quiesce().then(() => replies.push(payload)));
    bus.tryPublish('a', 0);
    await bus.idle();
    expect(replies).toEqual([2]);
  });

  it('ends only the wait when cancelled', async () => {
    const bus = new PubSub<number>();
    const gate = new Channel<void>();
    const controller = new AbortController();
    bus.handle('a', (_, { signal }) => gate.receive({ signal }));
    bus.tryPublish('a', 1);
    const wait = bus.idle({ signal: controller.signal });
    await quiesce();
    controller.abort('enough');
    await expect(wait).rejects.toBe('enough');
    expect(gate.trySend()).toBe(true);
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
  });

  it('rejects for an aborted signal and for bad options', async () => {
    const bus = new PubSub<number>();
    await expect(bus.idle({ signal: AbortSignal.abort('early') })).rejects.toBe('early');
    await expect(bus.idle(5 as never)).rejects.toThrow('options must be an object');
  });
});
