import { pipe } from 'it-pipe';
import { pushable } from 'it-pushable';
import { PubSub, type Message } from 'millrace';
import { describe, expect, it } from 'vitest';
import { collect, quiesce, range } from '../support/stepping.js';

async function* payloads(source: AsyncIterable<Message<number>>): AsyncGenerator<number> {
  for await (const { payload } of source) yield payload;
}

describe('it-pipe and it-pushable', () => {
  it('carry a burst from a pushable through a small subscription, in order', async () => {
    const bus = new PubSub<number>({ bufferSize: 2 });
    const received = pipe(bus.subscribe('a'), payloads, collect);
    const inbox = pushable<number>({ objectMode: true });
    for (const n of range(500)) inbox.push(n);
    inbox.end();
    for await (const n of inbox) await bus.publish('a', n);
    await bus.close();
    expect(await received).toEqual(range(500));
  });

  it('carry a subscription into a pushable', async () => {
    const bus = new PubSub<number>();
    const outbox = pushable<number>({ objectMode: true });
    const piping = pipe(bus.subscribe('a'), payloads, async (source) => {
      for await (const n of source) outbox.push(n);
      outbox.end();
    });
    for (const n of range(100)) await bus.publish('a', n);
    await bus.close();
    await piping;
    expect(await collect(outbox)).toEqual(range(100));
  });

  it('unsubscribe when the sink stops early', async () => {
    const bus = new PubSub<number>();
    const sub = bus.subscribe('a');
    for (const n of range(3)) await bus.publish('a', n);
    await pipe(sub, payloads, async (source) => {
      for await (const n of source) if (n === 1) break;
    });
    expect([sub.closed, sub.dropped]).toEqual([true, 1]);
  });

  it("end on a silent topic when the subscription's signal aborts", async () => {
    const controller = new AbortController();
    const sub = new PubSub<number>().subscribe('a', { signal: controller.signal });
    const received = pipe(sub, payloads, collect);
    await quiesce();
    controller.abort();
    expect(await received).toEqual([]);
  });
});
