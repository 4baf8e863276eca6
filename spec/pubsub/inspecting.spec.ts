import { ErrClosed, ErrInvalidTopic, PubSub, sharedBus } from 'millrace';
import { describe, expect, it, vi } from 'vitest';
import { range } from '../support/stepping.js';

describe('a bus', () => {
  it('lists the names that are declared or subscribed to, each once', () => {
    const bus = new PubSub({ topics: ['order.>'] });
    bus.topic('b');
    bus.on(['b', /c/], () => {});
    const sub = bus.subscribe('a.*');
    expect(bus.topics()).toEqual(['a.*', 'b', 'order.>']);
    sub.close();
    expect(bus.topics()).toEqual(['b', 'order.>']);
  });

  it('counts who would get a topic, as a publish does', () => {
    const bus = new PubSub();
    bus.subscribe(['a.b', 'a.*']);
    bus.subscribe('>', { filter: () => true });
    bus.on(/b$/, () => {});
    for (const _ of range(3)) bus.handle('a.b', () => {}, { group: 'g' });
    bus.respond('a.b', () => {});
    expect([bus.subscriberCount('a.b'), bus.tryPublish('a.b', 1)]).toEqual([4, 4]);
    expect(bus.subscriberCount('x')).toBe(1);
    expect(() => bus.subscriberCount('a.*')).toThrow(ErrInvalidTopic);
  });

  it('shows the backlog and drops of each subscription', () => {
    const bus = new PubSub();
    const small = bus.subscribe('a', { bufferSize: 2, overflow: 'drop-oldest' });
    const member = bus.subscribe('*', { group: 'g' });
    for (const value of range(5)) bus.tryPublish('a', value);
    expect(bus.subscriptions()).toEqual([
      { id: small.id, patterns: ['a'], group: undefined, backlog: 2, bufferSize: 2, dropped: 3 },
      { id: member.id, patterns: ['*'], group: 'g', backlog: 5, bufferSize: 64, dropped: 0 },
    ]);
  });

  it('keeps count of what was published, delivered, dropped and is waiting', async () => {
    const bus = new PubSub({ bufferSize: 1 });
    const sub = bus.subscribe('a');
    bus.on('a', () => {});
    for (const value of range(2)) bus.tryPublish('a', value);
    const publish = bus.publish('a', 2);
    const before = { published: 3, delivered: 4, dropped: 1, subscribers: 2, waiting: 1 };
    expect(bus.stats()).toEqual(before);
    await sub.receive();
    await publish;
    expect(bus.stats()).toEqual({ ...before, delivered: 5, waiting: 0 });
    sub[Symbol.dispose]();
    expect(bus.stats()).toMatchObject({ dropped: 2, subscribers: 1 });
  });
});

describe('the shared bus', () => {
  it('is one bus for every copy of the package, ignores unknown topics, and stays closed', async () => {
    vi.resetModules();
    const copy = await import('millrace');
    expect(copy.PubSub).not.toBe(PubSub);
    expect(sharedBus()).toBe(copy.sharedBus());
    expect(await sharedBus().publish('nobody', 1)).toBe(0);
    await sharedBus().close();
    await expect(sharedBus().publish('nobody', 1)).rejects.toThrow(ErrClosed);
  });
});
