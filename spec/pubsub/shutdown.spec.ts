import { getEventListeners } from 'node:events';
import { Channel, ErrClosed, PubSub } from 'millrace';
import { describe, expect, it } from 'vitest';
import { quiesce, range, track } from '../support/stepping.js';
import { attach, methods } from './callbacks.js';
import { takePayloads } from './backlog.js';

describe('closing the bus', () => {
  it.each(methods)('waits for the work given to %s', async (method) => {
    const bus = new PubSub<number>();
    const gate = new Channel<void>();
    const { signal } = new AbortController();
    attach(bus, method, 'a', () => gate.receive());
    for (const n of range(2)) bus.tryPublish('a', n);
    const closes = [track(bus.close({ signal })), track(bus.close())];
    expect(() => bus.tryPublish('a', 2)).toThrow(ErrClosed);
    for (const state of ['pending', 'fulfilled']) {
      await gate.send();
      await quiesce();
      expect(closes).toMatchObject([{ state }, { state }]);
    }
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  it('answers the requests that were taken, and refuses those that waited', async () => {
    const bus = new PubSub<number>({ bufferSize: 1 });
    bus.respond('a', ({ payload }) => payload);
    const replies = range(3).map((n) => bus.request('a', n).catch((error: unknown) => error));
    await bus.close();
    expect(await Promise.all(replies)).toEqual([0, 1, expect.any(ErrClosed)]);
    await expect(bus.request('a', 3)).rejects.toThrow(ErrClosed);
  });

  it.each(['before', 'after'])('gives up on hung work, aborted %s the call', async (when) => {
    const bus = new PubSub<number>();
    const controller = new AbortController();
    const signals: AbortSignal[] = [];
    const hang = (_: unknown, { signal }: { signal: AbortSignal }) =>
      new Promise(() => signals.push(signal));
    const sub = bus.subscribe('a');
    bus.handle('a', hang);
    bus.respond('a', hang);
    for (const n of range(3)) bus.tryPublish('a', n);
    const replies = range(2).map((n) => bus.request('a', n).catch((error: unknown) => error));
    await quiesce();
    if (when === 'before') controller.abort('late');
    const closing = track(bus.close({ signal: controller.signal }));
    await quiesce();
    controller.abort('late');
    expect(await Promise.all(replies)).toEqual(['late', expect.any(ErrClosed)]);
    await quiesce();
    expect(closing.reason).toBe('late');
    expect(signals.map(({ reason }): unknown => reason)).toEqual(['late', 'late']);
    expect(bus.stats().dropped).toBe(3);
    expect(takePayloads(sub)).toEqual([0, 1, 2]);
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
  });

  it('succeeds with an aborted signal when there is no work', async () => {
    const bus = new PubSub<number>();
    bus.handle('a', () => {});
    await bus.close({ signal: AbortSignal.abort() });
    expect(bus.stats().subscribers).toBe(0);
  });

  it('rejects a bare signal, and stays open', async () => {
    const bus = new PubSub<number>();
    await expect(bus.close(new AbortController().signal as never)).rejects.toThrow('{ signal }');
    expect(bus.closed).toBe(false);
  });
});
