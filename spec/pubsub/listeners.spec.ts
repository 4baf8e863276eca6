import { getEventListeners } from 'node:events';
import { ErrTopicNotFound, PubSub } from 'millrace';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { quiesce, range, track } from '../support/stepping.js';
import { takePayloads } from './backlog.js';

/** Adds two listeners whose promises stay pending until the spec calls their entry in the result. */
function holdListeners(bus: PubSub<number>): (() => void)[] {
  const started: (() => void)[] = [];
  for (const _ of range(2)) bus.on('a', () => new Promise<void>((done) => started.push(done)));
  return started;
}

describe('listeners', () => {
  it('run during the publish, in the order added, whatever their patterns', async () => {
    const bus = new PubSub<number>();
    const patterns = ['>', 'a.b', /b$/, '*.b', 'a.>', 'a.b', 'a.*'];
    const calls: number[] = [];
    patterns.forEach((pattern, index) => bus.on(pattern, () => void calls.push(index)));
    const publish = bus.publish('a.b', 1);
    expect(calls).toEqual(range(7));
    expect(await publish).toBe(7);
  });

  it('run in the order added when several topics are published', () => {
    const bus = new PubSub<number>();
    const calls: string[] = [];
    for (const name of ['c', 'b', 'a']) bus.on(name, ({ topic }) => void calls.push(topic));
    bus.tryPublish(['a', 'b', 'c'], 1);
    expect(calls).toEqual(['c', 'b', 'a']);
  });

  it('of a nested publish run at once', () => {
    const bus = new PubSub<number>();
    const calls: string[] = [];
    bus.on('outer', () => void bus.tryPublish('inner', 1));
    bus.on('*', ({ topic }) => void calls.push(topic));
    bus.tryPublish('outer', 1);
    expect(calls).toEqual(['inner', 'outer']);
  });

  it('stop on close, using and abort, and leave nothing behind', () => {
    const bus = new PubSub<number>();
    const listener = vi.fn();
    const [kept, aborted] = [new AbortController(), new AbortController()];
    bus.on('a', listener, { signal: kept.signal }).close();
    bus.on('a', listener, { signal: kept.signal })[Symbol.dispose]();
    bus.on('a', listener, { signal: AbortSignal.abort() });
    bus.on('a', listener, { signal: aborted.signal });
    aborted.abort();
    expect(() => bus.tryPublish('a', 1)).toThrow(ErrTopicNotFound);
    expect(getEventListeners(kept.signal, 'abort')).toEqual([]);
  });

  it('with once hear the first message that passes the filter, even if they publish', () => {
    const bus = new PubSub<number>({ topics: ['a'] });
    const listener = vi.fn(() => void bus.tryPublish('a', 9));
    bus.on('a', listener, { once: true, filter: ({ payload }) => payload > 0 });
    expect(range(3).map((n) => bus.tryPublish('a', n))).toEqual([0, 1, 0]);
    expect(listener.mock.calls).toEqual([[{ topic: 'a', payload: 1 }]]);
  });

  it('closed or added during a publish do not hear it', () => {
    const bus = new PubSub<number>();
    const listener = vi.fn();
    bus.on('a', () => {
      later.close();
      bus.on('a', listener);
    });
    const later = bus.on('a', listener);
    expect(bus.tryPublish('a', 1)).toBe(1);
    expect(listener).not.toHaveBeenCalled();
  });

  it.each([false, true])('still hear it if the bus closes midway (serial: %s)', async (serial) => {
    const bus = new PubSub<number>();
    const listener = vi.fn();
    bus.on('a', async () => void bus.close());
    bus.on('a', listener);
    expect(await bus.publish('a', 1, { serial })).toBe(2);
    expect(listener).toHaveBeenCalledOnce();
  });
});

describe('promises that listeners return', () => {
  it('are all awaited by publish', async () => {
    const bus = new PubSub<number>();
    const started = holdListeners(bus);
    const publish = track(bus.publish('a', 1));
    started[1]!();
    await quiesce();
    expect(publish.state).toBe('pending');
    started[0]!();
    await quiesce();
    expect(publish.value).toBe(2);
  });

  it('are awaited one after the other with serial', async () => {
    const bus = new PubSub<number>();
    const started = holdListeners(bus);
    const publish = track(bus.publish('a', 1, { serial: true }));
    for (const index of range(2)) {
      await quiesce();
      expect([started.length, publish.state]).toEqual([index + 1, 'pending']);
      started[index]!();
    }
    await quiesce();
    expect(publish.value).toBe(2);
  });

  it('are not awaited by tryPublish', () => {
    const bus = new PubSub<number>();
    const started = holdListeners(bus);
    expect([bus.tryPublish('a', 1), started.length]).toEqual([2, 2]);
  });
});

describe('an error in user code', () => {
  const error = new Error('broken');
  const fail = (): never => {
    throw error;
  };
  const faults: [string, (bus: PubSub<number>) => unknown][] = [
    ['a listener that throws', (bus) => bus.on('a', fail)],
    ['a listener that rejects', (bus) => bus.on('a', () => Promise.reject(error))],
    ["a listener's filter", (bus) => bus.on('a', () => {}, { filter: fail })],
    ["a subscription's filter", (bus) => bus.subscribe('a', { filter: fail })],
  ];

  function watchConsole() {
    const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => logged.mockRestore());
    return logged;
  }

  it.each(faults)('from %s goes to onError and disturbs no one', async (_, addFault) => {
    const onError = vi.fn();
    const bus = new PubSub<number>({ onError });
    addFault(bus);
    const sub = bus.subscribe('a');
    const listener = vi.fn();
    bus.on('a', listener);
    await bus.publish('a', 0);
    await bus.publish('a', 1, { serial: true });
    bus.tryPublish('a', 2);
    await quiesce();
    expect(onError.mock.calls).toEqual(range(3).map((payload) => [error, { topic: 'a', payload }]));
    expect(takePayloads(sub)).toEqual(range(3));
    expect(listener).toHaveBeenCalledTimes(3);
  });

  it('goes to console.error by default, without the payload', async () => {
    const logged = watchConsole();
    const bus = new PubSub<string>();
    bus.on('a', fail);
    await bus.publish('a', 'secret');
    expect(logged.mock.calls[0]).toContain(error);
    expect(JSON.stringify(logged.mock.calls)).not.toContain('secret');
  });

  it('disturbs no one even if onError throws', async () => {
    watchConsole();
    const bus = new PubSub<number>({ onError: fail });
    for (const [, addFault] of faults) addFault(bus);
    const listener = vi.fn();
    bus.on('a', listener);
    await bus.publish('a', 1);
    expect(listener).toHaveBeenCalledOnce();
  });
});

describe('listeners that never finish', () => {
  it('are given no more than maxWaiting messages, and get more once one is done', async () => {
    const bus = new PubSub<number>({ maxWaiting: 4 });
    const started = holdListeners(bus);
    const sub = bus.subscribe('a');
    bus.tryPublish('a', 0);
    bus.tryPublish('a', 1);
    expect(() => bus.tryPublish('a', 2)).toThrow(/maxWaiting/);
    await expect(bus.publish('a', 3)).rejects.toMatchObject({ code: 'ERR_OVERFLOW' });

    started[0]!();
    await quiesce();
    bus.tryPublish('a', 4);
    expect(takePayloads(sub)).toEqual([0, 1, 4]);
  });
});

describe('a listener that cancels its own publish', () => {
  it('makes a full subscriber count the message as dropped', async () => {
    const bus = new PubSub<number>();
    const controller = new AbortController();
    const full = bus.subscribe('a', { bufferSize: 0 });
    bus.on('a', () => controller.abort('stop'));
    await expect(bus.publish('a', 0, { signal: controller.signal })).rejects.toBe('stop');
    expect(full.dropped).toBe(1);
  });

  it('is not waited for', async () => {
    const bus = new PubSub<number>();
    const controller = new AbortController();
    bus.on('a', () => new Promise(() => controller.abort('stop')));
    const publishing = track(bus.publish('a', 0, { signal: controller.signal }));
    await quiesce();
    expect(publishing.reason).toBe('stop');
  });
});

it('calls a listener with once a single time, even if its filter publishes', () => {
  const bus = new PubSub<number>();
  const listener = vi.fn();
  bus.on('a', listener, {
    once: true,
    filter: ({ payload }) => payload > 0 || bus.tryPublish('a', 1),
  });
  bus.tryPublish('a', 0);
  expect(listener.mock.calls).toEqual([[{ topic: 'a', payload: 1 }]]);
});

it('calls no more listeners of a serial publish once it is cancelled, and counts them', async () => {
  const bus = new PubSub<number>();
  const started = holdListeners(bus);
  const controller = new AbortController();
  const publishing = bus.publish('a', 0, { serial: true, signal: controller.signal });
  controller.abort('stop');
  await expect(publishing).rejects.toBe('stop');
  started[0]!();
  await quiesce();
  expect(started).toHaveLength(1);
  expect(bus.stats()).toMatchObject({ delivered: 1, dropped: 1 });
});
