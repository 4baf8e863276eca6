import { buildSchema, parse, subscribe } from 'graphql';
import { ErrOverflow, ErrTopicNotFound, PubSub } from 'millrace';
import { describe, expect, it } from 'vitest';
import { collect, quiesce } from '../support/stepping.js';

const schema = buildSchema('type Query { ok: Boolean } type Subscription { payload: Int }');

async function serve(source: AsyncIterable<unknown>) {
  const document = parse('subscription { payload }');
  const results = await subscribe({ schema, document, rootValue: { payload: () => source } });
  if (!(Symbol.asyncIterator in results)) throw new AggregateError(results.errors ?? []);
  return results;
}

describe("graphql-js's subscribe", () => {
  it('yields a result for each message and ends with the bus', async () => {
    const bus = new PubSub<number>({ bufferSize: 0 });
    const results = collect(await serve(bus.subscribe('a')));
    for (const n of [0, 1, 2]) await bus.publish('a', n);
    await bus.close();
    expect(await results).toEqual([0, 1, 2].map((payload) => ({ data: { payload } })));
  });

  it('ends the read and the subscription when the client leaves a silent topic', async () => {
    const bus = new PubSub<number>();
    const results = await serve(bus.subscribe('a'));
    const read = results.next();
    await quiesce();
    await results.return();
    expect(await read).toEqual({ done: true, value: undefined });
    expect(() => bus.tryPublish('a', 1)).toThrow(ErrTopicNotFound);
  });

  it('unsubscribes when the server throws into the stream', async () => {
    const sub = new PubSub<number>().subscribe('a');
    const results = await serve(sub);
    await Promise.allSettled([results.next(), results.throw(new Error('gone'))]);
    expect(sub.closed).toBe(true);
  });

  it('reports an overflow after the backlog', async () => {
    const bus = new PubSub<number>({ bufferSize: 1, overflow: 'error' });
    const results = await serve(bus.subscribe('a'));
    for (const n of [1, 2]) await bus.publish('a', n);
    expect((await results.next()).value).toEqual({ data: { payload: 1 } });
    await expect(results.next()).rejects.toThrow(ErrOverflow);
  });
});
