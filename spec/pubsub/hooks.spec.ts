import { ErrClosed, ErrTopicNotFound, ErrVetoed, PubSub } from 'millrace';
import { describe, expect, it, vi } from 'vitest';
import { takePayloads } from './backlog.js';

describe('a hook', () => {
  it('fails the publish by returning false, and nobody gets the message', async () => {
    const bus = new PubSub<number>();
    const [sub, listener] = [bus.subscribe('a.b'), vi.fn()];
    bus.on('a.b', listener);
    bus.before('a.*', () => false);
    await expect(bus.publish('a.b', 1)).rejects.toMatchObject({ code: 'ERR_VETOED', topic: 'a.b' });
    expect(() => bus.tryPublish('a.b', 1)).toThrow(ErrVetoed);
    expect([sub.length, listener.mock.calls.length, bus.stats().published]).toEqual([0, 0, 0]);
  });

  it.for([undefined, null, 0, '', true])('lets the message pass by returning %j', (answer) => {
    const bus = new PubSub<number>();
    bus.subscribe('a');
    bus.before('a', () => answer);
    expect(bus.tryPublish('a', 1)).toBe(1);
  });

  it('fails the publish with what it throws, and later hooks are not asked', async () => {
    const bus = new PubSub<number>({ topics: 'a' });
    const [error, later] = [new Error('no'), vi.fn()];
    bus.before('>', () => {
      throw error;
    });
    bus.before('a', later);
    await expect(bus.publish('a', 1)).rejects.toBe(error);
    expect(later).not.toHaveBeenCalled();
  });

  it('must be synchronous, and its rejection does not go unhandled', async () => {
    const bus = new PubSub<number>();
    const sub = bus.subscribe('a');
    bus.before('a', () => Promise.reject(new Error('late')));
    await expect(bus.publish('a', 1)).rejects.toThrow(/hook must be synchronous/);
    expect(sub.length).toBe(0);
  });

  it('cannot be passed by listing a harmless topic first', () => {
    const bus = new PubSub<number>({ topics: '>' });
    bus.before('>', ({ topic }) => topic !== 'secret');
    expect(() => bus.tryPublish(['open', 'secret'], 1)).toThrow(/"secret"/);
  });

  it('guards requests and exclusive topics too', async () => {
    const bus = new PubSub<number>();
    const responder = vi.fn();
    bus.respond('ask', responder);
    bus.before('>', () => false);
    await expect(bus.request('ask', 1)).rejects.toThrow(ErrVetoed);
    expect(responder).not.toHaveBeenCalled();
    expect(() => bus.topic('own', { exclusive: true }).tryPublish(1)).toThrow(ErrVetoed);
  });

  it('is no subscriber, and does not make a topic known', () => {
    const bus = new PubSub<number>();
    bus.before('a', () => true);
    expect(() => bus.tryPublish('a', 1)).toThrow(ErrTopicNotFound);
    expect([bus.topics(), bus.subscriberCount('a'), bus.stats().subscribers]).toEqual([[], 0, 0]);
  });

  it('stops at once when closed, even by the hook before it', () => {
    const bus = new PubSub<number>({ topics: 'a' });
    bus.before('a', () => second.close());
    const second = bus.before('a', () => false);
    expect(bus.tryPublish('a', 1)).toBe(0);
  });

  it('that publishes is heard first, by everyone', () => {
    const bus = new PubSub<string>();
    const subs = [bus.subscribe('>'), bus.subscribe('>', { filter: () => true })];
    bus.before('a', () => void bus.tryPublish('audit', 'inner'));
    bus.tryPublish('a', 'outer');
    for (const sub of subs) expect(takePayloads(sub)).toEqual(['inner', 'outer']);
  });

  it('that closes the bus fails the publish', async () => {
    const bus = new PubSub<number>();
    const sub = bus.subscribe('a');
    bus.before('a', () => void bus.close());
    await expect(bus.publish('a', 1)).rejects.toThrow(ErrClosed);
    expect(sub.length).toBe(0);
  });

  it('must be a function', () => {
    expect(() => new PubSub().before('a', 1 as never)).toThrow('hook must be a function');
  });
});
