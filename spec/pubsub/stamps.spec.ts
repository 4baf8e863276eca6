import { PubSub } from 'millrace';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { range } from '../support/stepping.js';
import { takeMessages } from './backlog.js';

describe('stamps', () => {
  it('give each message the time and an id that no other bus gives', () => {
    vi.useFakeTimers({ now: 1234 });
    onTestFinished(() => void vi.useRealTimers());
    const messages = range(2).flatMap(() => {
      const bus = new PubSub<number>({ stamp: true });
      const sub = bus.subscribe('a');
      for (const value of range(3)) bus.tryPublish('a', value);
      return takeMessages(sub);
    });
    expect(new Set(messages.map(({ id }) => id)).size).toBe(6);
    expect(new Set(messages.map(({ time }) => time))).toEqual(new Set([1234]));
  });

  it('come from a function, once for a publish to several topics', () => {
    let last = 0;
    const bus = new PubSub<number>({ stamp: () => `m${++last}` });
    const subs = [bus.subscribe('a'), bus.subscribe('b')];
    bus.tryPublish(['a', 'b'], 1);
    expect(subs.flatMap(takeMessages)).toMatchObject([
      { topic: 'a', id: 'm1' },
      { topic: 'b', id: 'm1' },
    ]);
  });

  it('must be strings, or the publish fails', async () => {
    const bus = new PubSub<number>({ stamp: () => 1 as never });
    const sub = bus.subscribe('a');
    await expect(bus.publish('a', 1)).rejects.toThrow(/stamp returns must be a string/);
    expect(sub.length).toBe(0);
    expect(() => new PubSub({ stamp: 'uuid' as never })).toThrow(/stamp must be/);
  });
});

describe('headers', () => {
  it('are copied, and are absent from a message that has none', async () => {
    const bus = new PubSub<number>();
    const sub = bus.subscribe('a');
    const headers = { trace: 'one' };
    await bus.publish('a', 1, { headers });
    headers.trace = 'two';
    bus.tryPublish('a', 2, { headers });
    bus.tryPublish('a', 3, {});
    expect(takeMessages(sub)).toStrictEqual([
      { topic: 'a', payload: 1, headers: { trace: 'one' } },
      { topic: 'a', payload: 2, headers: { trace: 'two' } },
      { topic: 'a', payload: 3 },
    ]);
  });

  it.for([[null], ['text'], [['a']], [new Map()], [new Headers()], [{ a: 1 }]])(
    'that are %o are refused',
    ([headers]) => {
      const bus = new PubSub<number>({ topics: 'a' });
      expect(() => bus.tryPublish('a', 1, { headers: headers as never })).toThrow(/headers must/);
    },
  );
});
