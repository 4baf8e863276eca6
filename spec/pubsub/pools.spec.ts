import { getEventListeners } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { Channel, ErrClosed, ErrOverflow, PubSub } from 'millrace';
import { describe, expect, it, vi } from 'vitest';
import { collectGarbage } from '../support/memory.js';
import { quiesce, range, track } from '../support/stepping.js';

describe('a worker pool', () => {
  it.each([undefined, 1, 3])('with concurrency %s holds just that many', async (concurrency) => {
    const bus = new PubSub<number>();
    const gate = new Channel<void>();
    const started: number[] = [];
    bus.handle('a', ({ payload }) => (started.push(payload), gate.receive()), { concurrency });
    for (const n of range(8)) bus.tryPublish('a', n);
    expect(started).toEqual([]);
    for (const finished of range(4)) {
      await quiesce();
      expect(started).toEqual(range((concurrency ?? 1) + finished));
      await gate.send();
    }
  });

  it('holds the publisher once its workers and its buffer are full', async () => {
    const bus = new PubSub<number>();
    const gate = new Channel<void>();
    bus.handle('a', () => gate.receive(), { concurrency: 2, bufferSize: 1 });
    const publishes = range(5).map((n) => track(bus.publish('a', n)));
    await quiesce();
    expect(publishes.map(({ value }) => value)).toEqual([1, 1, 1, undefined, undefined]);
    await gate.send();
    await quiesce();
    expect(publishes.map(({ value }) => value)).toEqual([1, 1, 1, 1, undefined]);
  });

  it('finishes its backlog after close(), and then lets go of its signal', async () => {
    const bus = new PubSub<number>({ topics: ['a'] });
    const { signal } = new AbortController();
    const seen: number[] = [];
    const pool = bus.handle('a', ({ payload }) => seen.push(payload), { signal });
    for (const n of range(3)) bus.tryPublish('a', n);
    pool.close();
    expect(bus.tryPublish('a', 3)).toBe(0);
    await bus.idle();
    expect(seen).toEqual([0, 1, 2]);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  it.each(['using', 'its signal', 'its signal after close()'])(
    'aborts its handlers quietly and counts its backlog when ended by %s',
    async (way) => {
      const onError = vi.fn<() => void>();
      const bus = new PubSub<number>({ onError });
      const controller = new AbortController();
      const pool = bus.handle('a', (_, { signal }) => delay(60_000, 0, { signal }), {
        concurrency: 2,
        signal: controller.signal,
      });
      for (const n of range(5)) bus.tryPublish('a', n);
      await quiesce();
      if (way.endsWith('close()')) pool.close();
      if (way === 'using') pool[Symbol.dispose]();
      else controller.abort();
      await bus.idle();
      expect(bus.stats()).toMatchObject({ dropped: 3, subscribers: 0 });
      expect(onError).not.toHaveBeenCalled();
      expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
    },
  );

  it('starts no handler once it has been disposed of', async () => {
    const bus = new PubSub<number>();
    const handler = vi.fn<() => void>();
    {
      using _ = bus.handle('a', handler);
      for (const n of range(2)) bus.tryPublish('a', n);
    }
    await bus.idle();
    expect(handler).not.toHaveBeenCalled();
    expect(bus.stats().dropped).toBe(2);
  });

  it('gives each message its own signal, so that listeners do not pile up', async () => {
    const bus = new PubSub<number>();
    const counts: number[] = [];
    bus.handle('a', (_, { signal }) => {
      signal.addEventListener('abort', () => {});
      counts.push(getEventListeners(signal, 'abort').length);
    });
    for (const n of range(3)) bus.tryPublish('a', n);
    await bus.idle();
    expect(counts).toEqual([1, 1, 1]);
  });

  it("reports its end under 'error', after handling what it had", async () => {
    const events: unknown[] = [];
    const bus = new PubSub<number>({ onError: (error) => events.push(error) });
    bus.handle('a', ({ payload }) => events.push(payload), { bufferSize: 1, overflow: 'error' });
    for (const n of range(3)) bus.tryPublish('a', n);
    await bus.idle();
    expect(events).toEqual([0, 1, expect.any(ErrOverflow)]);
    expect(bus.stats()).toMatchObject({ dropped: 1, subscribers: 0 });
  });

  it('keeps no payload that it has handled', async () => {
    const bus = new PubSub<object>();
    bus.handle('a', () => {});
    const reference = new WeakRef({});
    bus.tryPublish('a', reference.deref()!);
    await bus.idle();
    await collectGarbage();
    expect(reference.deref()).toBeUndefined();
    expect(bus.stats().subscribers).toBe(1);
  });

  it('lets a timer fire while its handler feeds itself', async () => {
    const bus = new PubSub<number>();
    const signal = AbortSignal.timeout(1);
    bus.handle('a', ({ payload }) => payload > 0 && bus.tryPublish('a', payload - 1), { signal });
    bus.tryPublish('a', 5_000_000);
    await bus.idle();
    expect(signal.aborted).toBe(true);
  });
});

describe.each(['handle', 'respond'] as const)('%s', (method) => {
  it.each<[string, unknown, ErrorConstructor]>([
    ['concurrency', 0, RangeError],
    ['concurrency', 1.5, RangeError],
    ['concurrency', '2', TypeError],
    ['bufferSize', -1, RangeError],
    ['overflow', 'drop', TypeError],
    ['filter', true, TypeError],
    ['group', '', TypeError],
    ['signal', {}, TypeError],
  ])('refuses %s: %j by name, and adds nothing', (name, value, kind) => {
    const bus = new PubSub<number>();
    const attempt = () => bus[method]('a', () => {}, { [name]: value });
    expect(attempt).toThrow(kind);
    expect(attempt).toThrow(name);
    expect(bus.stats().subscribers).toBe(0);
  });

  it('adds nothing for a missing handler, an aborted signal or a closed bus', async () => {
    const bus = new PubSub<number>();
    expect(() => bus[method]('a', undefined as never)).toThrow('handler must be a function');
    bus[method]('a', () => {}, { signal: AbortSignal.abort() });
    expect(bus.stats().subscribers).toBe(0);
    await bus.close();
    expect(() => bus[method]('a', () => {})).toThrow(ErrClosed);
  });
});
