import { Channel, select, ticker, timeout, trySelect } from 'millrace';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { quiesce, track } from '../support/stepping.js';
import { drain, filled } from './forms.js';

beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => void vi.useRealTimers());

async function advance(ms: number): Promise<void> {
  vi.advanceTimersByTime(ms);
  await quiesce();
}

describe('timeout', () => {
  test('It counts from each select that uses it, and withdraws the other cases', async () => {
    const silent = new Channel<number>();
    const idle = timeout(500);
    for (let use = 0; use < 2; use++) {
      await advance(1000);
      const selecting = track(select({ silent, idle }));
      await advance(499);
      expect(selecting.state).toBe('pending');
      await advance(1);
      expect(selecting.value).toEqual({ key: 'idle', value: undefined, done: false });
      expect(silent.trySend(1)).toBe(false);
    }
  });

  test('It starts no timer unless the select has to wait', async () => {
    const selecting = select({ idle: timeout(0), ready: filled(1) }, { ordered: true });
    expect(trySelect({ idle: timeout(0) })).toBeUndefined();
    expect(vi.getTimerCount()).toBe(0);
    expect((await selecting).key).toBe('ready');
  });

  test.each(['value', 'close', 'abort', 'timeout'])(
    'It is cleared by a rival %s',
    async (rival) => {
      const channel = new Channel<number>();
      const controller = new AbortController();
      const cases = { channel, soon: timeout(10), late: timeout(500) };
      const selecting = track(select(cases, { signal: controller.signal }));
      expect(vi.getTimerCount()).toBeGreaterThan(0);
      if (rival === 'value') channel.trySend(1);
      else if (rival === 'close') channel.close(new Error('failed'));
      else if (rival === 'abort') controller.abort();
      await advance(rival === 'timeout' ? 10 : 0);
      expect(selecting.state).not.toBe('pending');
      expect(vi.getTimerCount()).toBe(0);
    },
  );

  test('A value sent just after it fired stays in the channel', async () => {
    const channel = new Channel<number>(1);
    const selecting = select({ channel, idle: timeout(5) });
    vi.advanceTimersByTime(5);
    channel.trySend(1);
    expect([(await selecting).key, drain(channel)]).toEqual(['idle', [1]]);
  });

  test('With Infinity it never fires', async () => {
    const selecting = track(select({ never: timeout(Infinity) }));
    await advance(2 ** 40);
    expect(selecting.state).toBe('pending');
  });
});

describe('ticker', () => {
  test('It yields the time of each tick', async () => {
    using clock = ticker(1000);
    for (const time of [1000, 2000]) {
      const tick = track(select({ clock }));
      await advance(999);
      expect(tick.state).toBe('pending');
      await advance(1);
      expect(tick.value?.value).toBe(time);
    }
  });

  test('It holds only the latest of the ticks nobody read', async () => {
    using clock = ticker(1000);
    await advance(5500);
    expect([clock.tryReceive()?.value, clock.tryReceive()]).toEqual([5000, undefined]);
  });

  test('close() stops it and ends a waiting read', async () => {
    const clock = ticker(1000);
    const tick = select({ clock });
    clock.close();
    expect([(await tick).done, vi.getTimerCount()]).toEqual([true, 0]);
  });

  test.each(['itself', 'values', 'batches'] as const)('A break from %s stops it', async (view) => {
    const clock = ticker(1000);
    await advance(1000);
    for await (const _ of view === 'itself' ? clock : clock[view]()) break;
    expect([clock.closed, vi.getTimerCount()]).toEqual([true, 0]);
  });

  test('Leaving a using block stops it', () => {
    {
      using clock = ticker(1000);
      expect([clock.closed, vi.getTimerCount()]).toEqual([false, 1]);
    }
    expect(vi.getTimerCount()).toBe(0);
  });
});

test('A long exchange does not hang under fake timers, even as their clock jumps', async () => {
  const channel = new Channel<number>();
  let count = 0;
  const reading = (async () => {
    for await (const _ of channel) if (++count % 1000 === 0) vi.advanceTimersByTime(100);
  })();
  for (let value = 0; value < 200_000; value++) await channel.send(value);
  channel.close();
  await reading;
  expect([count, vi.getTimerCount()]).toEqual([200_000, 0]);
});
