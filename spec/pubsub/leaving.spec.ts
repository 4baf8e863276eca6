import { getEventListeners } from 'node:events';
import { ErrClosed, ErrPubSubClosed, ErrTopicNotFound, PubSub } from 'millrace';
import { describe, expect, it } from 'vitest';
import { collect, microtasks, quiesce, range, track } from '../support/stepping.js';
import { takePayloads } from './backlog.js';

function subscribed(bufferSize: number) {
  const bus = new PubSub<number>({ bufferSize });
  const controller = new AbortController();
  const sub = bus.subscribe('a', { signal: controller.signal });
  return { bus, sub, controller };
}

type Leave = (scene: ReturnType<typeof subscribed>) => unknown;
const discarding: [string, Leave][] = [
  ['its iterator', ({ sub }) => sub[Symbol.asyncIterator]().return?.()],
  ['its values', ({ sub }) => sub.values()[Symbol.asyncIterator]().return?.()],
  ['its batches', ({ sub }) => sub.batches()[Symbol.asyncIterator]().return?.()],
  ['using', ({ sub }) => sub[Symbol.dispose]()],
  ['await using', ({ sub }) => sub[Symbol.asyncDispose]()],
  ['its signal', ({ controller }) => controller.abort()],
];

describe.each<[string, Leave]>([...discarding, ['close', ({ sub }) => sub.close()]])(
  'leaving by %s',
  (_, leave) => {
    it('ends a loop on a silent topic quietly, and leaves nothing behind', async () => {
      const scene = subscribed(1);
      const loop = collect(scene.sub);
      await leave(scene);
      expect(await loop).toEqual([]);
      expect(() => scene.bus.tryPublish('a', 1)).toThrow(ErrTopicNotFound);
      expect(getEventListeners(scene.controller.signal, 'abort')).toEqual([]);
    });

    it('releases a waiting publisher, and counts the message as dropped', async () => {
      const scene = subscribed(0);
      const publish = scene.bus.publish('a', 1);
      await leave(scene);
      expect(await publish).toBe(0);
      expect([takePayloads(scene.sub), scene.sub.dropped]).toEqual([[], 1]);
    });
  },
);

describe('the backlog', () => {
  it.each(discarding)('is dropped and counted on leaving by %s', async (_, leave) => {
    const scene = subscribed(4);
    for (const n of range(3)) await scene.bus.publish('a', n);
    await leave(scene);
    expect([await collect(scene.sub), scene.sub.dropped]).toEqual([[], 3]);
  });

  it('is dropped and counted by break', async () => {
    const { bus, sub } = subscribed(4);
    for (const n of range(3)) await bus.publish('a', n);
    for await (const { payload } of sub) if (payload === 0) break;
    expect([sub.closed, sub.length, sub.dropped]).toEqual([true, 0, 2]);
  });

  it('stays readable after close, which is harmless twice', async () => {
    const { bus, sub } = subscribed(4);
    for (const n of range(3)) await bus.publish('a', n);
    sub.close();
    sub.close();
    expect([takePayloads(sub), sub.dropped]).toEqual([[0, 1, 2], 0]);
    await expect(sub.receive()).rejects.toThrow(ErrClosed);
  });
});

describe('a signal', () => {
  it('that is already aborted gives a closed subscription', () => {
    const bus = new PubSub<number>();
    expect(bus.subscribe('a', { signal: AbortSignal.abort() }).closed).toBe(true);
    expect(() => bus.tryPublish('a', 1)).toThrow(ErrTopicNotFound);
  });

  it('on one read cancels only that read', async () => {
    const { bus, sub } = subscribed(1);
    const controller = new AbortController();
    const { signal } = controller;
    const reads = [track(sub.receive({ signal })), track(collect(sub.values({ signal })))];
    controller.abort('enough');
    await quiesce();
    expect(reads.map(({ reason }) => reason)).toEqual(['enough', 'enough']);
    expect(await bus.publish('a', 1)).toBe(1);
    expect(takePayloads(sub)).toEqual([1]);
  });

  it('never makes a read eat a message, at any step around the hand-off', async () => {
    const outcomes = new Set<string>();
    for (const step of range(8)) {
      const { bus, sub } = subscribed(1);
      const controller = new AbortController();
      const read = track(sub.receive({ signal: controller.signal }));
      track(microtasks(4).then(() => bus.publish('a', 1)));
      await microtasks(step);
      controller.abort();
      await quiesce();
      outcomes.add(`${read.state}, ${sub.length} held`);
    }
    expect(outcomes).toEqual(new Set(['rejected, 1 held', 'fulfilled, 0 held']));
  });
});

describe('closing the bus', () => {
  it('refuses every later call at once, and is harmless twice', async () => {
    const { bus } = subscribed(1);
    const closing = bus.close();
    expect(() => bus.subscribe('a')).toThrow(ErrClosed);
    expect(() => bus.on('a', () => {})).toThrow(ErrClosed);
    expect(() => bus.tryPublish('a', 1)).toThrow(ErrClosed);
    await expect(bus.publish('a', 1)).rejects.toThrow(ErrPubSubClosed);
    await expect(bus.publish('unknown', 1)).rejects.toThrow(ErrClosed);
    await Promise.all([closing, bus.close()]);
  });

  it('refuses waiting publishers, and lets subscriptions drain and end', async () => {
    const { bus, sub, controller } = subscribed(1);
    const silent = collect(bus.subscribe('b'));
    await bus.publish('a', 1);
    const waiting = track(bus.publish('a', 2));
    await bus.close();
    await quiesce();
    expect(waiting.reason).toBeInstanceOf(ErrClosed);
    expect(await collect(sub)).toEqual([{ topic: 'a', payload: 1 }]);
    expect(await silent).toEqual([]);
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
  });

  it('from a listener counts a drop for a full subscriber when another took the message', async () => {
    const { bus, sub: full } = subscribed(0);
    const roomy = bus.subscribe('a', { bufferSize: 1 });
    bus.on('a', () => void bus.close());
    await expect(bus.publish('a', 1)).rejects.toThrow(ErrClosed);
    expect([takePayloads(roomy), takePayloads(full), full.dropped]).toEqual([[1], [], 1]);
  });

  it('happens at the end of an await using block', async () => {
    const { bus, sub } = subscribed(1);
    {
      await using scoped = bus;
      await scoped.publish('a', 1);
    }
    expect([sub.closed, takePayloads(sub)]).toEqual([true, [1]]);
  });

  it('waits for promises that listeners returned, until its signal aborts', async () => {
    const bus = new PubSub<number>();
    let finish!: () => void;
    bus.on('a', () => new Promise<void>((resolve) => (finish = resolve)));
    bus.tryPublish('a', 1);
    const controller = new AbortController();
    const bounded = track(bus.close({ signal: controller.signal }));
    const patient = track(bus.close());
    controller.abort('enough');
    await quiesce();
    expect([bounded.reason, patient.state]).toEqual(['enough', 'pending']);
    finish();
    await quiesce();
    expect(patient.state).toBe('fulfilled');
  });

  it('from a listener waits for the promise of a later listener too', async () => {
    const bus = new PubSub<number>();
    const events: string[] = [];
    bus.on('a', () => void bus.close().then(() => events.push('closed')));
    bus.on('a', () => quiesce().then(() => void events.push('finished')));
    await bus.publish('a', 1);
    await quiesce();
    expect(events).toEqual(['finished', 'closed']);
  });
});

describe('the signal of a subscription that has closed with a backlog', () => {
  it.each(['subscription', 'bus'])('still drops it, when the %s was closed', async (closed) => {
    const { bus, sub, controller } = subscribed(4);
    for (const payload of range(3)) bus.tryPublish('a', payload);
    if (closed === 'bus') await bus.close();
    else sub.close();
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
    expect((await sub.receive()).payload).toBe(0);

    controller.abort();
    expect(await collect(sub)).toEqual([]);
    expect(sub.dropped).toBe(2);
  });
});

it('ends quietly for a reader that leaves after its subscription overflowed', () => {
  const bus = new PubSub<number>({ bufferSize: 1, overflow: 'error' });
  const sub = bus.subscribe('a');
  for (const n of range(2)) bus.tryPublish('a', n);
  sub[Symbol.dispose]();
  expect(sub.tryReceive()).toEqual({ value: undefined, done: true });
});
