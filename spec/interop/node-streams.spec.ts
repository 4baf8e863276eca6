import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { PubSub, type Message } from 'millrace';
import { describe, expect, it } from 'vitest';
import { quiesce, range, track } from '../support/stepping.js';

function sink(written: number[] = [], failure?: Error): Writable {
  return new Writable({
    objectMode: true,
    highWaterMark: 1,
    write({ payload }: Message<number>, _, done) {
      written.push(payload);
      setImmediate(done, failure);
    },
  });
}

describe('Readable.from', () => {
  it('streams every message, null payloads included, and ends with the bus', async () => {
    const bus = new PubSub<number | null>({ bufferSize: 1 });
    const messages = Readable.from(bus.subscribe('a')).toArray();
    for (const payload of [1, null, 2]) await bus.publish('a', payload);
    await bus.close();
    expect(await messages).toEqual([1, null, 2].map((payload) => ({ topic: 'a', payload })));
  });

  it.each([undefined, new Error('gone')])(
    'unsubscribes from a silent topic when destroyed with %s',
    async (error) => {
      const sub = new PubSub<number>().subscribe('a');
      const stream = Readable.from(sub).resume();
      stream.on('error', () => {});
      await quiesce();
      stream.destroy(error);
      await quiesce();
      expect([sub.closed, stream.closed, stream.errored]).toEqual([true, true, error ?? null]);
    },
  );
});

describe('stream.pipeline', () => {
  it('paces the publisher by a slow destination and loses nothing', async () => {
    const bus = new PubSub<number>({ bufferSize: 2 });
    const written: number[] = [];
    const piping = pipeline(bus.subscribe('a'), sink(written));
    for (const n of range(100)) {
      await bus.publish('a', n);
      expect(n - written.length).toBeLessThan(5);
    }
    await bus.close();
    await piping;
    expect(written).toEqual(range(100));
  });

  it('unsubscribes when the destination fails', async () => {
    const bus = new PubSub<number>();
    const sub = bus.subscribe('a');
    const failure = new Error('disk full');
    const piping = pipeline(sub, sink([], failure));
    bus.tryPublish('a', 1);
    await expect(piping).rejects.toBe(failure);
    expect(sub.closed).toBe(true);
  });

  it('unsubscribes from a silent topic when aborted, through Readable.from', async () => {
    const sub = new PubSub<number>().subscribe('a');
    const controller = new AbortController();
    const piping = track(pipeline(Readable.from(sub), sink(), { signal: controller.signal }));
    await quiesce();
    controller.abort();
    await quiesce();
    expect(piping.reason).toMatchObject({ name: 'AbortError' });
    expect(sub.closed).toBe(true);
  });

  // Node never interrupts its read of a bare iterable, so the subscription needs the signal too.
  it('ends on a silent topic when it shares its signal with the subscription', async () => {
    const controller = new AbortController();
    const { signal } = controller;
    const sub = new PubSub<number>().subscribe('a', { signal });
    const piping = pipeline(sub, sink(), { signal });
    await quiesce();
    controller.abort();
    await expect(piping).rejects.toMatchObject({ name: 'AbortError' });
    expect(sub.closed).toBe(true);
  });
});
