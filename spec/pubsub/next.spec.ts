import { getEventListeners } from 'node:events';
import { ErrClosed, ErrInvalidTopic, PubSub } from 'millrace';
import { describe, expect, it } from 'vitest';
import { quiesce, range, track } from '../support/stepping.js';

describe('next', () => {
  it('takes the first message that passes its filter, and leaves at once', async () => {
    const bus = new PubSub<number>({ topics: ['a.b'] });
    const { signal } = new AbortController();
    const message = bus.next('a.*', { filter: ({ payload }) => payload > 0, signal });
    expect(range(3).map((n) => bus.tryPublish('a.b', n))).toEqual([0, 1, 0]);
    expect(await message).toEqual({ topic: 'a.b', payload: 1 });
    expect(bus.stats()).toMatchObject({ subscribers: 0, dropped: 0 });
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  it('takes a replayed message', async () => {
    const bus = new PubSub<number>();
    bus.topic('a', { replayLast: true }).tryPublish(1);
    expect((await bus.next('a')).payload).toBe(1);
    expect(bus.stats().subscribers).toBe(0);
  });

  it('keeps a message that came before the abort', async () => {
    const bus = new PubSub<number>();
    const controller = new AbortController();
    const message = bus.next('a', { signal: controller.signal });
    bus.tryPublish('a', 1);
    controller.abort();
    expect((await message).payload).toBe(1);
  });

  it.each(['publish', 'tryPublish'] as const)(
    'neither takes nor holds up a %s made by an earlier listener to its abort',
    async (method) => {
      const bus = new PubSub<number>();
      const controller = new AbortController();
      let count: number | Promise<number> = -1;
      controller.signal.addEventListener('abort', () => void (count = bus[method]('a', 1)));
      const message = track(bus.next('a', { signal: controller.signal }));
      controller.abort('stop');
      const publish = track(Promise.resolve(count));
      await quiesce();
      expect([message.reason, publish.value]).toEqual(['stop', 0]);
      expect(bus.stats()).toMatchObject({ subscribers: 0, waiting: 0, dropped: 0 });
    },
  );

  it('rejects when the bus closes, before or during the wait', async () => {
    const bus = new PubSub<number>();
    const { signal } = new AbortController();
    const message = bus.next('a', { signal });
    void bus.close();
    await expect(message).rejects.toThrow(ErrClosed);
    await expect(bus.next('a')).rejects.toThrow(ErrClosed);
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  it('rejects bad input, and adds nothing', async () => {
    const bus = new PubSub<number>();
    await expect(bus.next('a..b')).rejects.toThrow(ErrInvalidTopic);
    await expect(bus.next('a', { filter: 1 as never })).rejects.toThrow('filter must be');
    await expect(bus.next('a', { signal: AbortSignal.abort('early') })).rejects.toBe('early');
    expect(bus.stats().subscribers).toBe(0);
  });
});
