import { openLog } from 'millrace/log';
import { sseResponse } from 'millrace/sse';
import { describe, expect, it, vi } from 'vitest';
import { quiesce, range } from '../support/stepping.js';
import { Body, fakeIntervals, watchedBus } from './body.js';
import { plain, start } from './servers.js';

describe('a message', () => {
  it.for(['log', 'subscription'])('of a %s is serialized once for all clients', async (kind) => {
    const { bus } = watchedBus();
    const log = await openLog(bus, 'all');
    const clients = range(20).map(() => new Body(kind === 'log' ? log : bus.subscribe('>')));
    const toJSON = vi.fn(() => 1);
    await bus.publish('n', { toJSON });
    await bus.close();
    for (const client of clients) expect((await client.all()).lines).toEqual(['n 1']);
    expect(toJSON).toHaveBeenCalledOnce();
  });

  it('reaches each client in the form, and among the topics, that it asked for', async () => {
    const { bus } = watchedBus();
    const clients = [
      new Body(bus.subscribe(['a', 'b'])),
      new Body(bus.subscribe(['a', 'c'])),
      new Body(bus.subscribe('a'), { envelope: true }),
      new Body(bus.subscribe('a'), { serialize: () => 'own' }),
    ];
    await Promise.all(clients.map((client) => client.follow()));
    for (const topic of ['a', 'b', 'c']) bus.tryPublish(topic, 1);
    await bus.close();
    await Promise.all(clients.map((client) => client.all()));
    expect(clients.map(({ lines }) => lines.join())).toEqual([
      'a 1,b 1',
      'a 1,c 1',
      'message {"topic":"a","payload":1}',
      'a own',
    ]);
  });

  it("is not spoilt for other clients by one reader's use of its bytes", async () => {
    const { bus } = watchedBus();
    const { body } = sseResponse(new Request('http://localhost/'), bus.subscribe('>'));
    const spoiling = body!.pipeTo(new WritableStream({ write: (chunk) => void chunk.fill(0) }));
    const client = await new Body(bus.subscribe('>')).follow();
    await bus.publish('n', 1);
    await bus.close();
    await Promise.all([spoiling, client.all()]);
    expect(client.lines).toEqual(['n 1']);
  });

  it('that a generator changes and yields again is serialized again', async () => {
    function* counting() {
      const message = { topic: 'n', payload: 0 };
      for (; message.payload < 3; message.payload++) yield message;
    }
    expect((await new Body(counting()).all()).lines).toEqual(['n 0', 'n 1', 'n 2']);
  });
});

describe('a burst', () => {
  it.for(['log', 'subscription'])('from a %s is one write', async (kind) => {
    const { bus } = watchedBus();
    const log = await openLog(bus, 'all');
    const site = await start(plain, () => [kind === 'log' ? log : bus.subscribe('>')]);
    const client = await site.connect();
    const write = vi.spyOn(site.responses[0]!, 'write');
    for (const n of range(50)) bus.tryPublish('n', n);
    expect(await client.received(50)).toEqual(range(50).map((n) => `n ${n}`));
    expect(write).toHaveBeenCalledOnce();
  });
});

describe('heartbeats', () => {
  it('are comments every 15 s, on one timer for all clients', async () => {
    fakeIntervals();
    const { bus } = watchedBus();
    const connect = () => new Body(bus.subscribe('>'), { stallTimeout: Infinity }).follow();
    const clients = await Promise.all(range(20).map(connect));
    const comments = async (ms: number) => {
      vi.advanceTimersByTime(ms);
      await Promise.all(clients.map(() => quiesce()));
      return [...new Set(clients.map((client) => client.comments))];
    };
    expect(vi.getTimerCount()).toBe(1);
    expect(await comments(14_999)).toEqual([1]);
    vi.advanceTimersByTime(1);
    await bus.close();
    await Promise.all(clients.map((client) => client.all()));
    expect(await comments(0)).toEqual([2]);
    expect(clients.flatMap(({ events }) => events)).toEqual([]);
    expect(vi.getTimerCount()).toBe(0);
  });

  it.for([0, Infinity])('are off at %d', async (heartbeat) => {
    fakeIntervals();
    const { bus } = watchedBus();
    const client = await new Body(bus.subscribe('>'), {
      heartbeat,
      stallTimeout: Infinity,
    }).follow();
    expect(vi.getTimerCount()).toBe(0);
    await client.leave();
  });

  it('do not pile up for a client that is not reading', async () => {
    fakeIntervals();
    const { bus } = watchedBus();
    const client = new Body(bus.subscribe('>'), { heartbeat: 10 });
    await quiesce();
    vi.advanceTimersByTime(1000);
    await bus.close();
    expect((await client.all()).comments).toBe(1);
  });
});
