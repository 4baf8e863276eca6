import { getEventListeners } from 'node:events';
import { openLog } from 'millrace/log';
import { sseResponse } from 'millrace/sse';
import { describe, expect, it, vi } from 'vitest';
import { collectGarbage } from '../support/memory.js';
import { quiesce, range } from '../support/stepping.js';
import { Body, fakeIntervals, watchedBus } from './body.js';
import { BULK, FLOOD, plain, start } from './servers.js';

describe('a stream that has ended', () => {
  it.for(['log', 'subscription'])('is held by no timer, nor by its %s or bus', async (kind) => {
    fakeIntervals();
    const { bus } = watchedBus();
    const log = await openLog(bus, 'all');
    // Only its own stream holds each `serialize`, so that lives as long as the stream does.
    const visit = async (way: number) => {
      const serialize = (value: unknown) => JSON.stringify(value);
      const source = kind === 'log' ? log : bus.subscribe('>');
      const client = new Body(source, { serialize }, way === 2 ? 'malformed' : undefined);
      await client.step();
      await bus.publish('n', way);
      await quiesce();
      if (way === 0) await vi.advanceTimersByTimeAsync(75_000);
      else await client.leave();
      return new WeakRef(serialize);
    };
    const references = [await visit(0), await visit(1), await visit(2)];
    expect(vi.getTimerCount()).toBe(0);
    expect(bus.stats().subscribers).toBe(0);
    await collectGarbage();
    expect(references.map((reference) => reference.deref())).toEqual(range(3).map(() => undefined));
    expect(log.closed).toBe(false);
  });

  it("leaves no listener on the request's signal", async () => {
    const request = new Request('http://localhost/');
    const response = sseResponse(request, []);
    expect(getEventListeners(request.signal, 'abort')).toHaveLength(1);
    await response.text();
    await quiesce();
    expect(getEventListeners(request.signal, 'abort')).toEqual([]);
  });

  it('frees what waited for its client, though the user still holds the response', async () => {
    const { bus } = watchedBus();
    const site = await start(plain, () => [bus.subscribe('>')]);
    const client = await site.connect({ stalled: true });
    const bytes = () => collectGarbage().then(() => process.memoryUsage().arrayBuffers);
    const before = await bytes();
    for (const _ of range(2)) bus.tryPublish('bulk', BULK.repeat(FLOOD));
    await site.backedUp();
    expect((await bytes()) - before).toBeGreaterThan(BULK.length * FLOOD);
    client.leave();
    await site.resolved();
    await bytes();
    expect((await bytes()) - before).toBeLessThan(BULK.length * FLOOD);
    expect(site.responses).toHaveLength(1);
  });
});

describe('an open stream', () => {
  it('holds no message that it has sent', async () => {
    const { bus } = watchedBus();
    const client = await new Body(bus.subscribe('>')).follow();
    const references = range(3).map((n) => {
      const payload = { n };
      bus.tryPublish('n', payload);
      return new WeakRef(payload);
    });
    await collectGarbage();
    expect(client.events).toHaveLength(3);
    expect(references.filter((reference) => reference.deref())).toEqual([]);
    await client.leave();
  });

  it('has no timer that keeps the process alive', async () => {
    const { bus } = watchedBus();
    const started = vi.spyOn(globalThis, 'setInterval');
    const client = new Body(bus.subscribe('>'), { heartbeat: 1234, stallTimeout: 5678 });
    const timers = started.mock.results.map(({ value }) => value as NodeJS.Timeout);
    started.mockRestore();
    expect(timers.map((timer) => timer.hasRef())).toEqual([false, false]);
    await client.leave();
  });
});
