import { ErrClosed, ErrExclusive, ErrInvalidTopic, ErrTopicNotFound, PubSub } from 'millrace';
import { describe, expect, expectTypeOf, it, vi } from 'vitest';
import { collectGarbage } from '../support/memory.js';
import { collect, quiesce, range, track } from '../support/stepping.js';
import { takeMessages, takePayloads } from './backlog.js';

describe('a topic handle', () => {
  it('declares its topic, and carries a payload type of its own', async () => {
    const bus = new PubSub();
    const price = bus.topic<number>('price');
    expect(await price.publish(1)).toBe(0);
    const [sub, next, listener] = [price.subscribe(), price.next(), vi.fn()];
    price.on(listener);
    expect(price.tryPublish(2)).toBe(3);
    expectTypeOf((await next).payload).toEqualTypeOf<number>();
    expect(takeMessages(sub)).toEqual([{ topic: 'price', payload: 2 }]);
    expect(listener).toHaveBeenCalledExactlyOnceWith(await next);
  });

  it('is the same when declared again with the same options, and refused with others', () => {
    const bus = new PubSub();
    const first = bus.topic('a', { replayLast: true });
    expect(bus.topic('a', { replayLast: true, exclusive: false })).toBe(first);
    expect(() => bus.topic('a')).toThrow(/"a" is declared with .*replayLast: true/);
    expect(() => bus.topic('a', { replayLast: true, exclusive: true })).toThrow(TypeError);
  });

  it('refuses a pattern or a bad option, and declares nothing', () => {
    const bus = new PubSub();
    expect(() => bus.topic('a.*')).toThrow(ErrInvalidTopic);
    expect(() => bus.topic('a', { exclusive: 1 as never })).toThrow(/exclusive/);
    expect(() => bus.topic('a', { replayLast: 'yes' as never })).toThrow(/replayLast/);
    expect(bus.topics()).toEqual([]);
  });

  it('when closed, ends its own subscribers after their backlog and leaves others', async () => {
    const bus = new PubSub<number>();
    const topic = bus.topic('a');
    const [own, shared] = [topic.subscribe(), bus.subscribe(['a', 'b'])];
    await topic.publish(1);
    topic.close();
    expect(await collect(own)).toEqual([{ topic: 'a', payload: 1 }]);
    expect(await bus.publish('a', 2)).toBe(1);
    expect(takePayloads(shared)).toEqual([1, 2]);
  });

  it('when closed, refuses every call and no longer declares the topic', async () => {
    const bus = new PubSub<number>();
    const topic = bus.topic('a');
    topic[Symbol.dispose]();
    await expect(topic.publish(1)).rejects.toThrow(ErrClosed);
    await expect(topic.next()).rejects.toThrow(ErrClosed);
    expect(() => topic.tryPublish(1)).toThrow(ErrClosed);
    expect(() => topic.subscribe()).toThrow(ErrClosed);
    expect(() => topic.on(() => {})).toThrow(ErrClosed);
    expect(() => bus.tryPublish('a', 1)).toThrow(ErrTopicNotFound);
  });

  it('closed twice does not touch a later declaration', () => {
    const bus = new PubSub<number>();
    const old = bus.topic('a');
    old.close();
    const sub = bus.topic('a', { exclusive: true }).subscribe();
    old.close();
    expect(sub.closed).toBe(false);
  });
});

describe('an exclusive topic', () => {
  it('refuses a second subscriber of any kind until the first has left', async () => {
    const bus = new PubSub<number>();
    const topic = bus.topic('a', { exclusive: true });
    const first = topic.subscribe();
    expect(() => bus.subscribe(['b', 'a'])).toThrow(ErrExclusive);
    expect(() => bus.on('a', () => {})).toThrow(ErrExclusive);
    expect(() => bus.handle('a', () => {}, { group: 'g' })).toThrow(ErrExclusive);
    await expect(bus.next('a')).rejects.toMatchObject({ code: 'ERR_EXCLUSIVE', topic: 'a' });
    expect([bus.topics(), bus.stats().subscribers]).toEqual([['a'], 1]);
    first.close();
    topic.subscribe();
    expect(topic.tryPublish(1)).toBe(1);
  });

  it('is hidden from patterns, those that came first included, until it closes', () => {
    const bus = new PubSub<number>();
    const before = bus.subscribe('a.*');
    bus.tryPublish('a.b', 0);
    const topic = bus.topic('a.b', { exclusive: true, replayLast: true });
    const owner = topic.subscribe();
    expect(topic.tryPublish(1)).toBe(1);
    const after = bus.subscribe([/b/, '>']);
    topic.close();
    bus.tryPublish('a.b', 2);
    expect([before, owner, after].map(takePayloads)).toEqual([[0, 2], [1], [2]]);
  });

  it('cannot be declared over two subscribers', () => {
    const bus = new PubSub();
    for (const _ of range(2)) bus.subscribe('a');
    expect(() => bus.topic('a', { exclusive: true })).toThrow(ErrExclusive);
    expect(bus.topic('a').tryPublish(1)).toBe(2);
  });
});

describe('a topic that replays', () => {
  function replaying(...names: string[]): PubSub<number> {
    const bus = new PubSub<number>();
    for (const name of names) bus.topic(name, { replayLast: true });
    return bus;
  }

  it('gives each new subscriber the latest message, and then live ones', async () => {
    const bus = replaying('a');
    const early = bus.subscribe('a');
    for (const value of [1, 2]) bus.tryPublish('a', value);
    const [late, heard, handled] = [bus.subscribe('a'), [] as number[], [] as number[]];
    bus.on('a', ({ payload }) => void heard.push(payload));
    bus.handle('a', ({ payload }) => void handled.push(payload));
    expect((await bus.next('a')).payload).toBe(2);
    bus.tryPublish('a', 3);
    await bus.idle();
    expect(takePayloads(early)).toEqual([1, 2, 3]);
    for (const got of [takePayloads(late), heard, handled]) expect(got).toEqual([2, 3]);
  });

  it('gives a pattern the latest of each topic, in the order published, through its filter', () => {
    const bus = replaying('x.a', 'x.b', 'x.c', 'y');
    ['x.a', 'x.b', 'y', 'x.c', 'x.a'].forEach((topic, index) => bus.tryPublish(topic, index));
    expect(takePayloads(bus.subscribe(['x.*', 'x.a']))).toEqual([1, 3, 4]);
    expect(takePayloads(bus.subscribe('>', { filter: (m) => m.payload < 3 }))).toEqual([1, 2]);
  });

  it('loses nothing to a blocking subscription that is too small', async () => {
    const bus = replaying('a', 'b');
    for (const topic of ['a', 'b']) bus.tryPublish(topic, 1);
    const sub = bus.subscribe('*', { bufferSize: 0 });
    const publish = track(bus.publish('a', 2));
    await quiesce();
    expect(publish.state).toBe('pending');
    expect(takePayloads(sub)).toEqual([1, 1, 2]);
  });

  it('replays once to a group', () => {
    const bus = replaying('a');
    bus.tryPublish('a', 1);
    const members = range(2).map(() => bus.subscribe('a', { group: 'g' }));
    expect(members.flatMap(takePayloads)).toEqual([1]);
  });

  it('keeps nothing that a hook refused', () => {
    const bus = replaying('a');
    bus.before('a', ({ payload }) => payload > 0);
    bus.tryPublish('a', 1);
    expect(() => bus.tryPublish('a', -1)).toThrow(/refused/);
    expect(takePayloads(bus.subscribe('a'))).toEqual([1]);
  });

  it.for(['topic', 'bus'])('lets go of the message when its %s closes', async (closing) => {
    const bus = new PubSub<object>();
    const topic = bus.topic('a', { replayLast: true });
    const payload = new WeakRef({});
    topic.tryPublish(payload.deref()!);
    await collectGarbage();
    expect(payload.deref()).toBeDefined();
    await (closing === 'bus' ? bus : topic).close();
    await collectGarbage();
    expect([payload.deref(), topic.name]).toEqual([undefined, 'a']);
  });
});
