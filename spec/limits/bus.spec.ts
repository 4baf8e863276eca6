// The bounds of docs/limits.md at their defaults, where no other spec reaches them.

import { ErrInvalidTopic, ErrOverflow, PubSub, select, ticker, timeout } from 'millrace';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { quiesce, range, track } from '../support/stepping.js';

const MILLION = 1_000_000;
const silence = new Promise<never>(() => {});

describe.each(['handle', 'respond'] as const)('the queue behind %s', (method) => {
  it('runs one message, holds 64 and makes the next wait', async () => {
    const bus = new PubSub<number>();
    const handler = vi.fn(() => silence);
    const send = (n: number) =>
      method === 'handle' ? bus.publish('a', n) : bus.request('a', n, { timeout: Infinity });
    if (method === 'handle') bus.handle('a', handler);
    else bus.respond('a', handler);
    const state = () => [
      handler.mock.calls.length,
      bus.subscriptions()[0]!.backlog,
      bus.stats().waiting,
    ];
    for (const n of range(65)) void send(n);
    await quiesce();
    expect(state()).toEqual([1, 64, 0]);
    void send(65);
    await quiesce();
    expect(state()).toEqual([1, 64, 1]);
  });
});

describe('a bus with the default maxWaiting', { timeout: 120_000 }, () => {
  it('lets publishes wait in a million places, and refuses one more', async () => {
    const bus = new PubSub<number>({ bufferSize: 0 });
    for (const _ of range(999)) bus.subscribe('wide');
    bus.subscribe(['wide', 'narrow']);
    for (const n of range(1000)) void bus.publish('wide', n);
    expect(bus.stats().waiting).toBe(MILLION);
    await expect(bus.publish('narrow', 0)).rejects.toThrow(ErrOverflow);
    expect(bus.stats()).toMatchObject({ published: 1000, waiting: MILLION });
  });

  it("follows a million of its listeners' promises, and refuses one more", () => {
    const bus = new PubSub<number>();
    const work = new Promise(() => {});
    bus.on('a', () => work);
    for (let n = 0; n < MILLION; n++) bus.tryPublish('a', n);
    expect(() => bus.tryPublish('a', MILLION)).toThrow(ErrOverflow);
    expect(bus.stats().delivered).toBe(MILLION);
  });

  it('swells a backlog to a million by a handover, and leaves the rest with the leaver', () => {
    const bus = new PubSub<number>();
    const leaver = bus.subscribe('a', { group: 'g', bufferSize: Infinity });
    for (let n = 0; n <= MILLION; n++) bus.tryPublish('a', n);
    const heir = bus.subscribe('a', { group: 'g' });
    leaver.close();
    expect([heir.length, leaver.length]).toEqual([MILLION, 1]);
    expect(leaver.tryReceive()?.value?.payload).toBe(MILLION);
  });
});

it('replays up to maxWaiting messages, and counts the next as dropped', () => {
  const bus = new PubSub<number>({ maxWaiting: 3 });
  for (const n of range(4)) bus.topic(`t.${n}`, { replayLast: true }).tryPublish(n);
  const late = bus.subscribe('t.*', { bufferSize: 1 });
  expect([late.length, late.dropped]).toEqual([3, 1]);
});

it('takes a pattern of 1,024 characters, and not of 1,025', () => {
  const bus = new PubSub();
  bus.subscribe(`${'a'.repeat(1022)}.*`);
  expect(bus.tryPublish(`${'a'.repeat(1022)}.b`, 0)).toBe(1);
  expect(() => bus.subscribe(`${'a'.repeat(1023)}.*`)).toThrow(ErrInvalidTopic);
});

describe('the longest time', () => {
  const LONGEST = 2_147_483_647;
  afterEach(() => void vi.useRealTimers());

  it.for<[string, (ms: number) => Promise<unknown>]>([
    ['timeout', async (ms) => select({ late: timeout(ms) })],
    ['ticker', async (ms) => ticker(ms).receive()],
    [
      'request',
      (ms) => {
        const bus = new PubSub();
        bus.respond('a', () => silence);
        return bus.request('a', 0, { timeout: ms });
      },
    ],
  ])('is waited in full by a %s, and 1 ms more is refused', async ([, wait]) => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'] });
    await expect(wait(LONGEST + 1)).rejects.toThrow(RangeError);
    const waiting = track(wait(LONGEST));
    vi.advanceTimersByTime(LONGEST - 1);
    await quiesce();
    expect(waiting.state).toBe('pending');
    vi.advanceTimersByTime(1);
    await quiesce();
    expect(waiting.state).not.toBe('pending');
  });
});
