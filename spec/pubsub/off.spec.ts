import { ErrInvalidTopic, PubSub } from 'millrace';
import { describe, expect, it, vi } from 'vitest';

const counts = (bus: PubSub, ...topics: string[]) => topics.map((t) => bus.subscriberCount(t));

describe('off', () => {
  it('removes one listener, however often it was added', () => {
    const bus = new PubSub();
    const [gone, kept] = [vi.fn(), vi.fn()];
    for (const listener of [gone, kept, gone]) bus.on('a', listener);
    bus.off('a', gone);
    expect(bus.tryPublish('a', 1)).toBe(1);
    expect(kept).toHaveBeenCalledOnce();
  });

  it('removes all on a pattern as it is spelled, not those it would match', () => {
    const bus = new PubSub();
    for (const pattern of ['a.*', 'a.*', 'a.b', /^c/, /^c/i]) bus.on(pattern, () => {});
    bus.off(['a.*', /^c/]);
    expect(counts(bus, 'a.b', 'a.c', 'c')).toEqual([1, 0, 1]);
  });

  it('leaves a listener its other patterns, and its place in the order', () => {
    const bus = new PubSub();
    const calls: string[] = [];
    bus.on(['a', 'b'], () => void calls.push('first'));
    bus.on('b', () => void calls.push('second'));
    bus.off('a');
    bus.tryPublish('b', 1);
    expect([calls, counts(bus, 'a')]).toEqual([['first', 'second'], [0]]);
  });

  it('removes a function from every pattern', () => {
    const bus = new PubSub();
    const listener = vi.fn();
    for (const topic of ['a', 'b']) bus.on(topic, listener);
    bus.on('b', () => {});
    bus.off(undefined, listener);
    expect(counts(bus, 'a', 'b')).toEqual([0, 1]);
  });

  it('with no argument removes every listener and nothing else', async () => {
    const bus = new PubSub();
    bus.on('a', () => {});
    bus.subscribe('a');
    bus.handle('a', () => {});
    const next = bus.next('a');
    bus.off();
    expect(bus.tryPublish('a', 1)).toBe(3);
    expect((await next).payload).toBe(1);
  });

  it('refuses bad arguments, and removes nothing', () => {
    const bus = new PubSub();
    bus.on('a', () => {});
    expect(() => bus.off(['a', 'a..b'])).toThrow(ErrInvalidTopic);
    expect(() => bus.off('a', null as never)).toThrow('listener must be a function');
    expect(counts(bus, 'a')).toEqual([1]);
  });
});
