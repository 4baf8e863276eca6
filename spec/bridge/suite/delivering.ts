import { ErrOverflow, ErrTopicNotFound } from 'millrace';
import { expect, it } from 'vitest';
import { liveHeap } from '../../support/memory.js';
import { range } from '../../support/stepping.js';
import { eventually, type Stage } from '../stage.js';

export function delivering(medium: () => Promise<Stage>): void {
  it('is live in both directions when bridge resolves', async () => {
    const [a, b] = await (await medium()).pair();
    b.bus.tryPublish('chat.b', 'from b');
    a.bus.tryPublish('chat.a', 'from a');
    expect(await a.before('from b')).toEqual(['from a']);
    expect(await b.before('from a')).toEqual(['from b']);
    expect(b.seen[1]).toStrictEqual({ topic: 'chat.a', payload: 'from a' });
    expect([a.link.state, a.statuses]).toEqual(['up', [{ state: 'up' }]]);
  });

  it("delivers each message once, in its publisher's order across topics", async () => {
    const [a, b] = await (await medium()).pair({ topics: ['a.>', 'b', 'c.*.d'] });
    const topics = ['a.x', 'b', 'c.x.d', ['a.y', 'b']];
    for (const n of range(3000)) {
      if (n % 7 === 0) await a.bus.publish(topics[n % 4]!, n);
      else a.bus.tryPublish(topics[n % 4]!, n);
    }
    await a.bus.publish('b', 'end');
    expect(await b.before('end')).toEqual(range(3000));
    expect([a.link.dropped, b.link.dropped, a.errors, b.errors]).toEqual([0, 0, [], []]);
  });

  it('never echoes', async () => {
    const [a, b] = await (await medium()).pair();
    await a.bus.publish('chat', 'hello');
    await b.before('hello');
    await b.bus.publish('chat', 'end');
    expect(await a.before('end')).toEqual(['hello']);
  });

  it('carries headers and stamps as they were', async () => {
    const [a, b] = await (await medium()).pair({ bus: { stamp: true } });
    const headers = { Trace: ' a\r\nb ', trace: '日本', '': '' };
    await a.bus.publish('chat', 'hello', { headers });
    await b.before('hello');
    expect(Object.keys(a.seen[0]!).sort()).toEqual(['headers', 'id', 'payload', 'time', 'topic']);
    expect(b.seen).toStrictEqual(a.seen);
    expect(b.seen[0]!.headers).toEqual(headers);
  });

  it('gives a message to one member of a group on each bus', async () => {
    const peers = await (await medium()).pair();
    const groups = peers.map(({ bus }) => range(2).map(() => bus.subscribe('job', { group: 'g' })));
    for (const n of range(10)) await peers[0].bus.publish('job', n);
    await peers[0].bus.publish('other', 'end');
    await peers[1].before('end');
    for (const members of groups) {
      const taken = members.flatMap((member) => range(10).map(() => member.tryReceive()?.value));
      const payloads = taken.flatMap((message) => (message ? [message.payload as number] : []));
      expect(payloads.toSorted((x, y) => x - y)).toEqual(range(10));
    }
  });

  it('keeps requests inside their bus', async () => {
    const [a, b] = await (await medium()).pair();
    const asked: unknown[] = [];
    b.bus.respond('sum', ({ payload }) => asked.push(payload));
    await expect(a.bus.request('sum', 1)).rejects.toThrow(ErrTopicNotFound);
    a.bus.respond('sum', () => 'near');
    expect(await a.bus.request('sum', 2)).toBe('near');
    await a.bus.publish('other', 'end');
    expect([await b.before('end'), asked]).toEqual([[], []]);
  });

  it('holds only so much for a stalled subscriber, and counts the rest', async () => {
    const options = { record: false, maxBufferedBytes: 256 * 1024 };
    const [a, b] = await (await medium()).pair(options);
    const stalled = b.bus.subscribe('bulk', { bufferSize: 1 });
    const [total, filler] = [2000, 'x'.repeat(10_000)];
    const heap = await liveHeap();
    for (const n of range(total)) await a.bus.publish('bulk', { n, filler });
    // At most 27 fit in the link. One more is in the subscription, and one waits at its door.
    await eventually(() => expect(b.link.dropped).toBeGreaterThanOrEqual(total - 29));
    expect((await liveHeap()) - heap).toBeLessThan((total * filler.length) / 4);
    expect(b.errors[0]).toBeInstanceOf(ErrOverflow);

    const received: number[] = [];
    while (received.length + b.link.dropped < total) {
      received.push(((await stalled.receive()).payload as { n: number }).n);
    }
    expect(received).toEqual(received.toSorted((x, y) => x - y));
    await a.bus.publish('bulk', 'recovered');
    expect((await stalled.receive()).payload).toBe('recovered');
    expect([a.link.dropped, received.length + b.link.dropped]).toEqual([0, total]);
  });
}
