import { getEventListeners } from 'node:events';
import { PubSub } from 'millrace';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { collectGarbage, liveHeap } from '../support/memory.js';
import { collect, range } from '../support/stepping.js';

describe('a long-lived bus', () => {
  it('lets 10,000 waiters share a signal, and leaves no listener on it', async () => {
    const bus = new PubSub<number>({ bufferSize: 0 });
    const { signal } = new AbortController();
    const sub = bus.subscribe('a');
    const publishes = range(10_000).map((n) => bus.publish('a', n, { signal }));
    for (const n of range(1000)) {
      bus.subscribe(`b.${n}`, { signal });
      bus.on(`b.${n}`, () => {}, { signal });
    }
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    for (const _ of publishes) sub.tryReceive();
    await Promise.all(publishes);
    await bus.close({ signal });
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  it('keeps no delivered payload and no subscriber that left', async () => {
    const bus = new PubSub<object>({ bufferSize: 1 });
    const staying = bus.subscribe('a.b');
    async function visit(): Promise<WeakRef<object>[]> {
      const [buffered, waited, listener] = [{}, {}, () => {}];
      using leaving = bus.subscribe('a.*', { bufferSize: 2 });
      using _ = bus.on('a.b', listener);
      await Promise.all([
        bus.publish('a.b', buffered),
        bus.publish('a.b', waited),
        staying.receive(),
        staying.receive(),
      ]);
      return [buffered, waited, listener, leaving].map((target) => new WeakRef(target));
    }
    const references = await visit();
    await collectGarbage();
    expect(references.map((reference) => reference.deref() !== undefined)).not.toContain(true);
    expect(bus.tryPublish('a.b', {})).toBe(1);
  });

  it.each<[string, (bus: PubSub<number>, n: number) => unknown]>([
    ['published topics', (bus, n) => bus.tryPublish(`user.${n}.seen`, n)],
    ['abandoned topics', (bus, n) => bus.subscribe([`user.${n}.seen`, `room.${n}.*.>`]).close()],
  ])('does not grow with the number of %s', async (_, use) => {
    const bus = new PubSub<number>();
    bus.on('>', () => {});
    for (let n = 0; n < 10_000; n++) use(bus, n);
    const before = await liveHeap();
    for (let n = 10_000; n < 110_000; n++) use(bus, n);
    expect((await liveHeap()) - before).toBeLessThan(4_000_000);
    expect(bus.tryPublish('a', 1)).toBe(1);
  });
});

describe('publishing flat out', () => {
  it.each<[string, (bus: PubSub<number>) => unknown]>([
    ['nobody', () => {}],
    ['a listener', (bus) => bus.on('a', () => {})],
    ['an async listener', (bus) => bus.on('a', async () => {})],
    ['a dropping subscriber', (bus) => bus.subscribe('a', { overflow: 'drop-oldest' })],
    ['a reader', (bus) => collect(bus.subscribe('a'))],
    ['an unbuffered reader', (bus) => collect(bus.subscribe('a', { bufferSize: 0 }))],
  ])('to %s lets AbortSignal.timeout fire', async (_, attach) => {
    await using bus = new PubSub<number>({ topics: ['a'] });
    attach(bus);
    const signal = AbortSignal.timeout(1);
    for (let n = 0; n < 5_000_000 && !signal.aborted; n++) await bus.publish('a', n);
    expect(signal.aborted).toBe(true);
  });

  it('does not hang under fake timers', async () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const bus = new PubSub<number>();
    const messages = collect(bus.subscribe('a'));
    for (let n = 0; n < 200_000; n++) await bus.publish('a', n);
    await bus.close();
    expect((await messages).length).toBe(200_000);
  });
});
