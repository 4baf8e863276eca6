import { ErrOverflow, PubSub } from 'millrace';
import { describe, expect, it } from 'vitest';
import { microtasks, quiesce, range, track } from '../support/stepping.js';
import { takePayloads } from './backlog.js';

describe('a full subscriber', () => {
  it('holds 64 messages by default, and one read releases one more publish', async () => {
    const bus = new PubSub<number>();
    const sub = bus.subscribe('a');
    const publishes = range(66).map((n) => track(bus.publish('a', n)));
    const finished = () => publishes.filter(({ state }) => state === 'fulfilled').length;
    await quiesce();
    expect([finished(), sub.length]).toEqual([64, 64]);
    await sub.receive();
    await quiesce();
    expect(finished()).toBe(65);
    expect(takePayloads(sub)).toEqual(range(66).slice(1));
  });

  it('keeps the publisher waiting while the others get the message at once', async () => {
    const bus = new PubSub<number>({ bufferSize: 1 });
    const slow = bus.subscribe('a');
    const fast = bus.subscribe('a', { bufferSize: 8 });
    await bus.publish('a', 1);
    const publish = track(bus.publish('a', 2));
    expect(takePayloads(fast)).toEqual([1, 2]);
    await quiesce();
    expect(publish.state).toBe('pending');
    expect(takePayloads(slow)).toEqual([1, 2]);
    await quiesce();
    expect(publish.value).toBe(2);
  });

  it('at size 0 lets a publish return only when each subscriber has taken it', async () => {
    const bus = new PubSub<number>({ bufferSize: 0 });
    const subs = range(3).map(() => bus.subscribe('a'));
    const publish = track(bus.publish('a', 1));
    for (const sub of subs) {
      await quiesce();
      expect(publish.state).toBe('pending');
      await sub.receive();
    }
    await quiesce();
    expect(publish.value).toBe(3);
  });

  it('misses a tryPublish and counts it', () => {
    const bus = new PubSub<number>();
    const [small, large] = [bus.subscribe('a', { bufferSize: 1 }), bus.subscribe('a')];
    expect([bus.tryPublish('a', 1), bus.tryPublish('a', 2)]).toEqual([2, 1]);
    expect([takePayloads(small), small.dropped]).toEqual([[1], 1]);
    expect([takePayloads(large), large.dropped]).toEqual([[1, 2], 0]);
  });

  it('does not hold up a message that its filter refuses', async () => {
    const bus = new PubSub<number>({ bufferSize: 0 });
    bus.subscribe('a', { filter: () => false });
    expect(await bus.publish('a', 1)).toBe(0);
  });
});

describe.each(['publish', 'tryPublish'] as const)('overflow under %s', (method) => {
  async function counts(bus: PubSub<number>, length: number): Promise<number[]> {
    const taken: number[] = [];
    for (const n of range(length)) taken.push(await bus[method]('a', n));
    return taken;
  }

  it('drop-newest keeps the first messages', async () => {
    const bus = new PubSub<number>({ bufferSize: 2, overflow: 'drop-newest' });
    const sub = bus.subscribe('a');
    expect(await counts(bus, 4)).toEqual([1, 1, 0, 0]);
    expect([takePayloads(sub), sub.dropped]).toEqual([[0, 1], 2]);
  });

  it('drop-oldest at size 1 gives the newest once, to single and batch reads', async () => {
    const bus = new PubSub<number>({ bufferSize: 1, overflow: 'drop-oldest' });
    const [single, batched] = [bus.subscribe('a'), bus.subscribe('a')];
    expect(await counts(bus, 3)).toEqual([2, 2, 2]);
    expect(takePayloads(single)).toEqual([2]);
    const batch = await batched.batches()[Symbol.asyncIterator]().next();
    expect(batch.value).toEqual([{ topic: 'a', payload: 2 }]);
    expect([single.dropped, batched.dropped, batched.length]).toEqual([2, 2, 0]);
  });

  it('error ends that subscription after its backlog and spares the rest', async () => {
    const bus = new PubSub<number>();
    const strict = bus.subscribe('a', { bufferSize: 1, overflow: 'error' });
    const other = bus.subscribe('a');
    expect(await counts(bus, 3)).toEqual([2, 1, 1]);
    expect([strict.closed, strict.dropped]).toEqual([true, 1]);
    expect((await strict.receive()).payload).toBe(0);
    await expect(strict.receive()).rejects.toThrow(ErrOverflow);
    expect(takePayloads(other)).toEqual([0, 1, 2]);
  });
});

describe('maxWaiting', () => {
  it('counts each full subscriber over the whole bus, and refuses before anyone gets it', async () => {
    const bus = new PubSub<number>({ bufferSize: 0, maxWaiting: 3 });
    const pair = [bus.subscribe('a'), bus.subscribe('a')];
    bus.subscribe('b');
    const roomy = bus.subscribe('>', { bufferSize: 8 });
    const heard: number[] = [];
    bus.on('>', ({ payload }) => void heard.push(payload));
    track(bus.publish('a', 1));
    await expect(bus.publish('a', 2)).rejects.toThrow(ErrOverflow);
    track(bus.publish('b', 3));
    await expect(bus.publish('b', 4)).rejects.toThrow(/maxWaiting/);
    expect(await bus.publish('c', 5)).toBe(2);
    expect(takePayloads(roomy)).toEqual([1, 3, 5]);
    expect(heard).toEqual([1, 3, 5]);
    expect(pair.map((sub) => takePayloads(sub))).toEqual([[1], [1]]);
  });

  it.each(['read', 'abort', 'leave'])('gives its place back after each %s', async (ending) => {
    const bus = new PubSub<number>({ bufferSize: 0, maxWaiting: 1 });
    for (const n of range(3)) {
      using sub = bus.subscribe('a');
      const controller = new AbortController();
      const publish = track(bus.publish('a', n, { signal: controller.signal }));
      await quiesce();
      expect(publish.state).toBe('pending');
      if (ending === 'read') await sub.receive();
      if (ending === 'abort') controller.abort();
      if (ending === 'leave') sub.close();
    }
  });
});

describe('aborting a publish', () => {
  const reason = new Error('stop');

  it('beforehand delivers nothing', async () => {
    const bus = new PubSub<number>();
    const sub = bus.subscribe('a');
    await expect(bus.publish('a', 1, { signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
    expect([sub.length, sub.dropped]).toEqual([0, 0]);
  });

  it('from a filter, before anyone has it, delivers nothing', async () => {
    const bus = new PubSub<number>();
    const controller = new AbortController();
    const sub = bus.subscribe('a');
    bus.subscribe('a', { filter: () => controller.abort(reason) });
    await expect(bus.publish('a', 1, { signal: controller.signal })).rejects.toBe(reason);
    expect(sub.length).toBe(0);
  });

  it.each([
    { others: 0, dropped: 0 },
    { others: 1, dropped: 1 },
  ])('withdraws it, with $dropped dropped when $others took it', async ({ others, dropped }) => {
    const bus = new PubSub<number>();
    const full = bus.subscribe('a', { bufferSize: 0 });
    for (const _ of range(others)) bus.subscribe('a');
    const controller = new AbortController();
    const publish = bus.publish('a', 1, { signal: controller.signal });
    controller.abort(reason);
    await expect(publish).rejects.toBe(reason);
    expect([takePayloads(full), full.dropped]).toEqual([[], dropped]);
  });

  it('at each step around the hand-off delivers once or reports it unsent', async () => {
    const outcomes = new Set<string>();
    for (const step of range(8)) {
      const bus = new PubSub<number>({ bufferSize: 0 });
      const sub = bus.subscribe('a');
      const controller = new AbortController();
      const publish = track(bus.publish('a', 1, { signal: controller.signal }));
      const read = track(microtasks(4).then(() => sub.receive()));
      await microtasks(step);
      controller.abort(reason);
      await quiesce();
      outcomes.add(`${publish.state}, ${read.state}`);
    }
    expect(outcomes).toEqual(new Set(['rejected, pending', 'fulfilled, fulfilled']));
  });
});
