import { ErrTopicNotFound, PubSub, select } from 'millrace';
import { describe, expect, it, vi } from 'vitest';
import { collect, quiesce, range, track } from '../support/stepping.js';
import { takeMessages, takePayloads } from './backlog.js';

describe('delivery', () => {
  it('keeps messages published before the first read, in order', async () => {
    const bus = new PubSub<number>();
    const sub = bus.subscribe('a');
    for (const n of range(10)) await bus.publish('a', n);
    sub.close();
    expect((await collect(sub)).map(({ payload }) => payload)).toEqual(range(10));
  });

  it('hands every subscriber the same object, holding only topic and payload', async () => {
    const bus = new PubSub<number>();
    const [first, second] = [bus.subscribe('a.b'), bus.subscribe('a.*')];
    const listener = vi.fn();
    bus.on('>', listener);
    expect(await bus.publish('a.b', 1)).toBe(3);
    const message = await first.receive();
    expect(message).toStrictEqual({ topic: 'a.b', payload: 1 });
    expect(await second.receive()).toBe(message);
    expect(listener.mock.calls[0]![0]).toBe(message);
  });

  it('passes empty-looking payloads and promises unchanged', async () => {
    const bus = new PubSub<unknown>();
    const sub = bus.subscribe('a');
    const payloads = [null, undefined, 0, '', false, NaN, new Promise(() => {})];
    for (const payload of payloads) await bus.publish('a', payload);
    for (const payload of payloads) expect((await sub.receive()).payload).toBe(payload);
  });

  it('copies headers into the message', async () => {
    const bus = new PubSub<number>();
    const sub = bus.subscribe('a');
    const headers = { trace: 'one' };
    await bus.publish('a', 1, { headers });
    headers.trace = 'two';
    expect(await sub.receive()).toEqual({ topic: 'a', payload: 1, headers: { trace: 'one' } });
  });

  it('gives each subscription its own id and lists its patterns', () => {
    const bus = new PubSub();
    const patterns = ['b.*', /c/];
    const [one, many] = [bus.subscribe('a'), bus.subscribe(patterns)];
    patterns.push('d');
    expect(one.id).not.toBe(many.id);
    expect(one.patterns).toEqual(['a']);
    expect(many.patterns).toEqual(['b.*', /c/]);
  });

  it('leaves a subscriber that filtered out of the count, and counts no drop', async () => {
    const bus = new PubSub<number>();
    const even = bus.subscribe('a', { filter: ({ payload }) => payload % 2 === 0 });
    expect([await bus.publish('a', 1), await bus.publish('a', 2)]).toEqual([0, 1]);
    expect([bus.tryPublish('a', 3), bus.tryPublish('a', 4)]).toEqual([0, 1]);
    expect(takePayloads(even)).toEqual([2, 4]);
    expect(even.dropped).toBe(0);
  });

  it('delivers one copy under the first published topic that matches', async () => {
    const bus = new PubSub<number>();
    const both = bus.subscribe(['b', 'a', '*', /a|b/]);
    const second = bus.subscribe('b');
    const listener = vi.fn();
    bus.on(['b', 'c'], listener);
    expect(await bus.publish(['a', 'b', 'c', 'a'], 1)).toBe(3);
    expect(takeMessages(both)).toEqual([{ topic: 'a', payload: 1 }]);
    expect(takeMessages(second)).toEqual([{ topic: 'b', payload: 1 }]);
    expect(listener.mock.calls).toEqual([[{ topic: 'b', payload: 1 }]]);
  });

  it('settles 2,000 overlapping reads in order', async () => {
    const bus = new PubSub<number>();
    const iterator = bus.subscribe('a')[Symbol.asyncIterator]();
    const reads = range(2000).map(() => iterator.next());
    for (const n of range(2000)) await bus.publish('a', n);
    expect(await Promise.all(reads)).toEqual(
      range(2000).map((payload) => ({ done: false, value: { topic: 'a', payload } })),
    );
  });

  it('lets a subscription be a case of select', async () => {
    const bus = new PubSub<number>();
    const got = select({ a: bus.subscribe('a'), b: bus.subscribe('b') });
    await bus.publish('b', 1);
    expect(await got).toMatchObject({ key: 'b', value: { topic: 'b', payload: 1 } });
  });
});

describe('the shared order', () => {
  it('holds when a listener publishes', async () => {
    const bus = new PubSub<string>();
    const before = bus.subscribe('>');
    bus.on('outer', () => void bus.tryPublish('inner', 'inner'));
    const after = bus.subscribe('>');
    await bus.publish('outer', 'outer');
    expect(takePayloads(before)).toEqual(['outer', 'inner']);
    expect(takePayloads(after)).toEqual(['outer', 'inner']);
  });

  it('holds when a filter publishes', async () => {
    const bus = new PubSub<string>();
    const before = bus.subscribe('>');
    bus.subscribe('outer', { filter: () => bus.tryPublish('inner', 'inner') > 0 });
    const after = bus.subscribe('>');
    await bus.publish('outer', 'outer');
    const order = takePayloads(before);
    expect(order.toSorted()).toEqual(['inner', 'outer']);
    expect(takePayloads(after)).toEqual(order);
  });

  it('holds when onError publishes about a failed filter', async () => {
    const bus: PubSub<string> = new PubSub({ onError: () => void bus.tryPublish('log', 'log') });
    const before = bus.subscribe('>');
    bus.subscribe('outer', {
      filter: () => {
        throw new Error('broken');
      },
    });
    const after = bus.subscribe('>');
    await bus.publish('outer', 'outer');
    const order = takePayloads(before);
    expect(order.toSorted()).toEqual(['log', 'outer']);
    expect(takePayloads(after)).toEqual(order);
  });
});

describe('an unknown topic', () => {
  it('is refused with an error that names it and the ways out, but not the payload', async () => {
    const bus = new PubSub<string>();
    const publish = track(bus.publish('order.paid', 'secret'));
    await quiesce();
    expect(publish.reason).toBeInstanceOf(ErrTopicNotFound);
    expect(publish.reason).toMatchObject({
      name: 'ErrTopicNotFound',
      code: 'ERR_TOPIC_NOT_FOUND',
      topic: 'order.paid',
    });
    const { message } = publish.reason as Error;
    for (const word of ['order.paid', 'topics', 'unknownTopics']) expect(message).toContain(word);
    expect(message).not.toContain('secret');
    expect(() => bus.tryPublish('order.paid', 'secret')).toThrow(ErrTopicNotFound);
  });

  it('is accepted once declared', async () => {
    const bus = new PubSub<number>({ topics: ['order.>'] });
    expect(await bus.publish('order.eu.paid', 1)).toBe(0);
    expect(bus.tryPublish('order.paid', 1)).toBe(0);
    await expect(bus.publish('order', 1)).rejects.toThrow(ErrTopicNotFound);
  });

  it('is accepted by a bus that ignores unknown topics', async () => {
    const bus = new PubSub<number>({ unknownTopics: 'ignore' });
    expect([await bus.publish('a', 1), bus.tryPublish(['a', 'b'], 1)]).toEqual([0, 0]);
  });

  it('fails an array only when none of its topics is known', async () => {
    const bus = new PubSub<number>({ topics: ['declared'] });
    bus.subscribe('heard');
    expect(await bus.publish(['x', 'heard'], 1)).toBe(1);
    expect(await bus.publish(['x', 'declared'], 1)).toBe(0);
    await expect(bus.publish(['x', 'y'], 1)).rejects.toThrow(ErrTopicNotFound);
  });

  it('is known only while somebody subscribes to it', async () => {
    const bus = new PubSub<number>();
    await expect(bus.publish('a', 1)).rejects.toThrow(ErrTopicNotFound);
    const sub = bus.subscribe('*');
    expect(await bus.publish('a', 1)).toBe(1);
    sub.close();
    await expect(bus.publish('a', 1)).rejects.toThrow(ErrTopicNotFound);
  });
});
