import { Channel } from 'millrace';
import { describe, expect, test } from 'vitest';
import { collect, quiesce, range, track } from '../support/stepping.js';
import { drain, filled } from './forms.js';

const done = { value: undefined, done: true };

const views: { name: string; view: (channel: Channel<number>) => AsyncIterable<unknown> }[] = [
  { name: 'the channel', view: (channel) => channel },
  { name: 'values', view: (channel) => channel.values() },
  {
    name: 'values with a signal',
    view: (channel) => channel.values({ signal: new AbortController().signal }),
  },
  { name: 'batches', view: (channel) => channel.batches({ max: 1 }) },
];

describe.each(views)('iterating over $name', ({ view }) => {
  const open = (channel: Channel<number>) => view(channel)[Symbol.asyncIterator]();

  test('Values sent before the first read are there, in order', async () => {
    const channel = filled(9);
    channel.close();
    expect((await collect(view(channel))).flat()).toEqual(range(9));
  });

  test('2,000 overlapping reads settle in order', async () => {
    const channel = new Channel<number>();
    const iterator = open(channel);
    const settled: unknown[] = [];
    const reads = range(2000).map(async (index) => {
      const { value } = await iterator.next();
      settled.push([index, value].flat());
    });
    await channel.sendAll(range(2000));
    await Promise.all(reads);
    expect(settled).toEqual(range(2000).map((index) => [index, index]));
  });

  test('A break leaves the channel open and the rest for others', async () => {
    const channel = filled(3);
    for await (const _ of view(channel)) break;
    expect(channel.closed).toBe(false);
    expect(drain(channel)).toEqual([1, 2]);
  });

  test.each(['return', 'throw'] as const)('%s() ends its own reads at once', async (method) => {
    const channel = new Channel<number>(1);
    const iterator = open(channel);
    const before = track(iterator.next());
    const neighbour = channel.receive();
    const after = track(iterator.next());
    const failure = new Error('the consumer failed');
    const ending = track(method === 'return' ? iterator.return!() : iterator.throw!(failure));
    await quiesce();
    expect([before.value, after.value]).toEqual([done, done]);
    expect(ending).toMatchObject(method === 'return' ? { value: done } : { reason: failure });

    await channel.sendAll([1, 2]);
    expect(await neighbour).toBe(1);
    expect(await iterator.next()).toEqual(done);
    expect(drain(channel)).toEqual([2]);
  });

  test('A value handed over just before return() still arrives', async () => {
    const channel = new Channel<number>();
    const iterator = open(channel);
    const read = iterator.next();
    channel.trySend(7);
    await iterator.return!();
    expect([(await read).value].flat()).toEqual([7]);
  });
});

test('Iteration hands over a promise as it is', async () => {
  const channel = new Channel<Promise<never>>(1);
  const pending = new Promise<never>(() => {});
  const iterator = channel[Symbol.asyncIterator]();
  const waiting = iterator.next();
  await channel.sendAll([pending, pending]);
  expect((await waiting).value).toBe(pending);
  expect((await iterator.next()).value).toBe(pending);
});

describe('batches', () => {
  test('A batch holds all that is ready, up to max, and is never empty', async () => {
    const [whole, capped] = [filled(5), filled(5)];
    whole.close();
    capped.close();
    expect(await collect(whole.batches())).toEqual([range(5)]);
    expect(await collect(capped.batches({ max: 2 }))).toEqual([[0, 1], [2, 3], [4]]);
  });

  test.each([0, 2])('At size %i a batch includes the values of waiting senders', async (size) => {
    const channel = new Channel<number>(size);
    const sends = range(5).map((value) => channel.send(value));
    expect((await channel.batches()[Symbol.asyncIterator]().next()).value).toEqual(range(5));
    await Promise.all(sends);
  });

  test('A waiting read gets a whole burst as one batch, even if a close follows', async () => {
    const channel = new Channel<number>(8);
    const batches = collect(channel.batches());
    for (const value of range(5)) channel.trySend(value);
    channel.close();
    expect(await batches).toEqual([range(5)]);
  });

  test('An endless sendAll does not make an endless batch', async () => {
    const channel = new Channel<number>(4);
    function* count() {
      for (let value = 0; ; value++) yield value;
    }
    track(channel.sendAll(count()));
    expect((await channel.batches()[Symbol.asyncIterator]().next()).value).toEqual(range(5));
  });
});

test('return() ends overlapping reads in the order they were made', async () => {
  const channel = new Channel<number>();
  const iterator = channel.values();
  const order: unknown[] = [];
  const read = (name: string) =>
    void iterator.next().then(({ value }) => order.push([name, value]));
  read('first');
  read('second');
  channel.trySend(0);
  read('third');
  await iterator.return!();
  await quiesce();
  expect(order).toEqual([
    ['first', 0],
    ['second', undefined],
    ['third', undefined],
  ]);
});

test('A batch that was handed over takes nothing sent after the next read began', async () => {
  const channel = new Channel<number>(8);
  const iterator = channel.batches();
  const first = iterator.next();
  channel.trySend(0);
  const second = iterator.next();
  for (const value of [1, 2]) channel.trySend(value);
  expect([(await first).value, (await second).value]).toEqual([[0], [1, 2]]);
});

test('A read that got a value settles before a later read that got the end', async () => {
  const channel = new Channel<number>(1);
  const iterator = channel.values();
  const results: unknown[] = [];
  for (const _ of range(2)) void iterator.next().then((result) => results.push(result));
  await quiesce();
  channel.trySend(0);
  channel.close();
  await quiesce();
  expect(results).toEqual([{ value: 0, done: false }, done]);
});
