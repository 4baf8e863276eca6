import { PassThrough, Readable } from 'node:stream';
import { Channel, type Message } from 'millrace';
import { openLog } from 'millrace/log';
import { filter } from 'millrace/pipeline';
import { sseResponse } from 'millrace/sse';
import { describe, expect, it, vi } from 'vitest';
import { quiesce, range } from '../support/stepping.js';
import { Body, watchConsole, watchedBus } from './body.js';

const messages = range(3).map((payload) => ({ topic: 'n', payload }));

async function* generate(failure?: Error) {
  yield* messages;
  if (failure) throw failure;
}

describe('any iterable of messages', () => {
  it.for(
    Object.entries({
      'an array': () => messages,
      'an async generator': () => generate(),
      'a Node stream': () => Readable.from(messages),
      'a web stream': () => Readable.toWeb(Readable.from(messages)),
      'an operator': () => filter(messages, () => true),
    }),
  )('is sent to its end: %s', async ([, make]) => {
    const client = await new Body(make(), { endEvent: 'end' }).all();
    expect(client.lines).toEqual(['n 0', 'n 1', 'n 2', 'end null']);
  });

  it("may be a log's own read, with its ids", async () => {
    const { bus } = watchedBus();
    const log = await openLog(bus, 'all');
    await bus.publish('n', 1);
    const { lastId } = await log.info();
    const client = new Body(log.read({ from: 'start' }));
    await log.close();
    expect((await client.all()).events).toEqual([{ event: 'n', data: '1', id: lastId }]);
  });

  it('that fails has its events sent first, and its error reported', async () => {
    const logged = watchConsole();
    const failure = new Error('broke');
    const client = await new Body(generate(failure), { endEvent: 'end' }).all();
    await quiesce();
    expect(client.lines).toEqual(['n 0', 'n 1', 'n 2']);
    expect(logged.mock.calls).toEqual([[failure]]);
  });

  it('that never waits, and yields nothing to send, lets timers run', async () => {
    watchConsole();
    let fired = false;
    setTimeout(() => (fired = true), 1);
    function* skipped() {
      while (!fired) yield { topic: '', payload: 0 };
    }
    expect((await new Body(skipped()).all()).events).toEqual([]);
  });
});

describe('when the client leaves a silent source', () => {
  it('an operator ends, with the subscription behind it', async () => {
    const { bus } = watchedBus();
    const client = await new Body(filter(bus.subscribe('>'), () => true)).follow();
    await client.leave();
    await quiesce();
    expect(bus.stats().subscribers).toBe(0);
  });

  it('a channel stays open, and its next value is not taken', async () => {
    const channel = new Channel<Message<number>>();
    await (await new Body(channel).follow()).leave();
    expect(channel.trySend(messages[0]!)).toBe(false);
  });

  it('a Node stream is destroyed, and a web stream cancelled', async () => {
    const cancel = vi.fn();
    const node = new PassThrough({ objectMode: true });
    for (const source of [node, new ReadableStream<Message<number>>({ cancel })]) {
      await (await new Body(source).follow()).leave();
    }
    expect(node.destroyed).toBe(true);
    expect(cancel).toHaveBeenCalledOnce();
  });

  it('a generator is not waited for, and ends at its next yield', async () => {
    const gate = new Channel<Message<number>>();
    const ended = vi.fn();
    async function* gated() {
      try {
        for (;;) yield await gate.receive();
      } finally {
        ended();
      }
    }
    await (await new Body(gated()).follow()).leave();
    await gate.send(messages[0]!);
    await quiesce();
    expect(ended).toHaveBeenCalledOnce();
  });

  it.for(['before', 'after'])("a request's abort %s the call is enough to tell", async (when) => {
    const { bus } = watchedBus();
    const controller = new AbortController();
    const request = new Request('http://localhost/', { signal: controller.signal });
    if (when === 'before') controller.abort();
    const response = sseResponse(request, bus.subscribe('>'));
    controller.abort();
    expect(bus.stats().subscribers).toBe(0);
    expect(await response.text()).toBe('');
  });
});
