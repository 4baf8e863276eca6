import { getEventListeners } from 'node:events';
import {
  Channel,
  ErrClosed,
  ErrInvalidTopic,
  ErrOverflow,
  ErrTopicNotFound,
  PubSub,
} from 'millrace';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { quiesce, range, track } from '../support/stepping.js';

const hang = () => new Promise<never>(() => {});

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }));
afterEach(() => void vi.useRealTimers());

describe('a request', () => {
  it('gets its own reply from one responder, and leaves no timer or listener', async () => {
    const bus = new PubSub<number>({ bufferSize: 1 });
    const { signal } = new AbortController();
    const double = vi.fn<(message: { payload: number }) => number>(({ payload }) => payload * 2);
    bus.respond('a.*', double, { concurrency: 2 });
    bus.respond('a.b', double);
    const replies = await Promise.all(range(20).map((n) => bus.request('a.b', n, { signal })));
    expect(replies).toEqual(range(20).map((n) => n * 2));
    expect(double).toHaveBeenCalledTimes(20);
    expect([vi.getTimerCount(), getEventListeners(signal, 'abort')]).toEqual([0, []]);
  });

  it('reaches only responders, which get nothing else', async () => {
    const bus = new PubSub<number>();
    const sub = bus.subscribe(['a', 'b']);
    bus.respond('a', ({ headers }) => headers);
    expect(await bus.request('a', 1, { headers: { trace: 'x' } })).toEqual({ trace: 'x' });
    await expect(bus.request('b', 1)).rejects.toThrow(ErrTopicNotFound);
    expect(sub.length).toBe(0);
    expect(bus.tryPublish('a', 1)).toBe(1);
  });

  it("rejects with the responder's error, which is not reported as well", async () => {
    const onError = vi.fn<() => void>();
    const bus = new PubSub<number>({ onError });
    const error = new Error('no');
    bus.respond('a', () => Promise.reject(error));
    await expect(bus.request('a', 1)).rejects.toBe(error);
    await bus.idle();
    expect(onError).not.toHaveBeenCalled();
    expect(vi.getTimerCount()).toBe(0);
  });

  it('times out after 30 seconds, also for a responder that sets onabort', async () => {
    const bus = new PubSub<number>();
    let heard: unknown;
    bus.respond('a', (_, { signal }) => {
      signal.onabort = () => (heard = signal.reason);
      return hang();
    });
    const reply = track(bus.request('a', 1));
    vi.advanceTimersByTime(29_999);
    await quiesce();
    expect(reply.state).toBe('pending');
    vi.advanceTimersByTime(1);
    await quiesce();
    expect(reply.reason).toMatchObject({ name: 'TimeoutError' });
    expect(heard).toBe(reply.reason);
  });

  it('can be cancelled while running, queued or waiting, and then never starts', async () => {
    const onError = vi.fn<() => void>();
    const bus = new PubSub<number>({ bufferSize: 1, onError });
    const controller = new AbortController();
    const silent = new Channel<void>();
    const started: number[] = [];
    bus.respond(
      'a',
      ({ payload }, { signal }) => (started.push(payload), silent.receive({ signal })),
    );
    const replies = range(3).map((n) => track(bus.request('a', n, { signal: controller.signal })));
    await quiesce();
    controller.abort('stop');
    await bus.idle();
    await quiesce();
    expect(replies.map(({ reason }) => reason)).toEqual(['stop', 'stop', 'stop']);
    expect(started).toEqual([0]);
    expect(onError).not.toHaveBeenCalled();
    expect([vi.getTimerCount(), bus.stats().waiting]).toEqual([0, 0]);
  });

  it('has an error reported if it comes after the caller has gone', async () => {
    const errors: unknown[] = [];
    const bus = new PubSub<number>({ onError: (error) => errors.push(error) });
    const gate = new Channel<void>();
    const late = new Error('late');
    bus.respond('a', () => gate.receive());
    track(bus.request('a', 1, { timeout: 5 }));
    await quiesce();
    vi.advanceTimersByTime(5);
    gate.close(late);
    await bus.idle();
    expect(errors).toEqual([late]);
  });

  it('is refused at once by a full responder that drops', async () => {
    const bus = new PubSub<number>();
    bus.respond('a', hang, { bufferSize: 1, overflow: 'drop-newest' });
    for (const n of range(2)) void bus.request('a', n, { timeout: Infinity });
    await expect(bus.request('a', 2)).rejects.toThrow(ErrOverflow);
    expect(vi.getTimerCount()).toBe(0);
  });

  it.each([true, false])('outlives its responder if another remains (%s)', async (another) => {
    const bus = new PubSub<number>({ bufferSize: 1 });
    const leaver = bus.respond('a', hang);
    const replies = range(3).map((n) => bus.request('a', n).catch((error: unknown) => error));
    if (another) bus.respond('a', ({ payload }) => payload);
    leaver[Symbol.dispose]();
    const refusal: unknown = expect.any(ErrClosed);
    const expected = range(3).map((n) => (another ? n : refusal));
    expect(await Promise.all(replies)).toEqual(expected);
    expect(vi.getTimerCount()).toBe(0);
  });

  it('rejects bad input before any responder is asked', async () => {
    const bus = new PubSub<number>();
    bus.respond('>', hang);
    await expect(bus.request('a.*', 1)).rejects.toThrow(ErrInvalidTopic);
    await expect(bus.request(['a'] as never, 1)).rejects.toThrow('topic must be a string');
    for (const timeout of [-1, NaN, 2 ** 31, '5' as never]) {
      await expect(bus.request('a', 1, { timeout })).rejects.toThrow('timeout must be');
    }
    await expect(bus.request('a', 1, { signal: AbortSignal.abort('early') })).rejects.toBe('early');
    expect(() => bus.respond('a', hang, { group: 'x' } as never)).toThrow('group must be left out');
    expect([vi.getTimerCount(), bus.stats().published]).toEqual([0, 0]);
  });
});
