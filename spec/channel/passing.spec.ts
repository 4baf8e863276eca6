import { Channel } from 'millrace';
import { describe, expect, test } from 'vitest';
import { collect, quiesce, range, track } from '../support/stepping.js';
import { drain, END, filled, readForms, routes, sendForms, sizes } from './forms.js';

describe.each(routes)('by $name', ({ send, read, trySend, tryRead }) => {
  describe.each(sizes)('at size %i', (size) => {
    test('Exactly that many sends finish unread, and one read releases one more', async () => {
      const channel = new Channel<number>(size);
      const sends = range(size + 3).map((value) => track(send(channel, value)));
      const finished = () => range(size + 3).filter((index) => sends[index]!.state === 'fulfilled');
      await quiesce();
      expect(finished()).toEqual(range(size));
      expect([channel.length, channel.bufferSize]).toEqual([size, size]);

      expect(await read(channel)).toBe(0);
      await quiesce();
      expect(finished()).toEqual(range(size + 1));
      expect(channel.length).toBe(size);
    });

    test('Four readers see each number of four senders four times', async () => {
      const channel = new Channel<number>(size);
      const seen = range(1000).fill(0);
      const readers = range(4).map(async () => {
        for (let got; (got = await read(channel)) !== END;) seen[got as number]!++;
      });
      const senders = range(4).map(async () => {
        for (const value of range(1000)) await send(channel, value);
      });
      await Promise.all(senders);
      channel.close();
      await Promise.all(readers);
      expect(seen).toEqual(range(1000).fill(4));
    });

    test('Senders are served in arrival order, and a newcomer cannot jump the queue', async () => {
      const channel = filled(size);
      for (const offset of range(3)) void send(channel, size + offset);
      expect(tryRead(channel)?.value).toBe(0);
      expect(trySend(channel, -1)).toBe(false);
      void send(channel, size + 3);
      expect(drain(channel)).toEqual(range(size + 4).slice(1));
    });

    test('Readers are served in arrival order, and a newcomer cannot jump the queue', async () => {
      const channel = new Channel<number>(size);
      const reads = range(3).map(() => read(channel));
      expect(trySend(channel, 0)).toBe(true);
      expect(tryRead(channel)).toBeUndefined();
      reads.push(read(channel));
      for (const value of [1, 2, 3]) await send(channel, value);
      expect(await Promise.all(reads)).toEqual(range(4));
    });
  });

  test('At size 0 a try succeeds only if the other side waits', async () => {
    const channel = new Channel<string>();
    expect(trySend(channel, 'unheard')).toBe(false);
    expect(tryRead(channel)).toBeUndefined();

    const reading = read(channel);
    expect([trySend(channel, 'heard'), trySend(channel, 'late')]).toEqual([true, false]);
    expect(await reading).toBe('heard');

    const sending = send(channel, 'offered');
    expect(channel.length).toBe(0);
    expect(tryRead(channel)).toMatchObject({ value: 'offered', done: false });
    expect(tryRead(channel)).toBeUndefined();
    await sending;
  });

  test('A value passes down a chain of 10,000 unbuffered channels', async () => {
    const chain = range(10_001).map(() => new Channel<number>());
    const links = range(10_000).map(async (index) => {
      await send(chain[index + 1]!, ((await read(chain[index]!)) as number) + 1);
    });
    await send(chain[0]!, 0);
    expect(await read(chain[10_000]!)).toBe(10_000);
    await Promise.all(links);
  });

  test('The concurrent sieve finds the primes', async () => {
    async function sift(input: Channel<number>, prime: number, output: Channel<number>) {
      for (let got; (got = await read(input)) !== END;) {
        if ((got as number) % prime !== 0) await send(output, got as number);
      }
      output.close();
    }
    const numbers = new Channel<number>();
    const tasks = [numbers.sendAll(range(50).slice(2)).then(() => numbers.close())];
    const primes: unknown[] = [];
    for (let input = numbers, prime; (prime = await read(input)) !== END;) {
      primes.push(prime);
      const output = new Channel<number>();
      tasks.push(sift(input, prime as number, output));
      input = output;
    }
    await Promise.all(tasks);
    expect(primes).toEqual([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47]);
  });
});

describe.each(readForms)('read by $name', ({ read }) => {
  test.each(sendForms)('Values that look like an end pass unchanged by $name', async ({ send }) => {
    const values = [undefined, null, 0, -0, '', false, NaN, [], { done: true }, new Error('data')];
    for (const size of [0, 1]) {
      const channel = new Channel<unknown>(size);
      for (const value of values) {
        expect((await Promise.all([read(channel), send(channel, value)]))[0]).toBe(value);
        expect((await Promise.all([send(channel, value), read(channel)]))[1]).toBe(value);
      }
    }
  });
});

test('A new channel is an open, empty rendezvous', () => {
  for (const channel of [new Channel(), new Channel({})]) {
    expect(channel).toMatchObject({ bufferSize: 0, length: 0, closed: false, dropped: 0 });
  }
});

test('An unbounded channel keeps order while it grows and shrinks', () => {
  const channel = new Channel<number>(Infinity);
  const received: unknown[] = [];
  let sent = 0;
  for (const burst of [3, 20, 5000, 1, 70_000, 9]) {
    for (let count = 0; count < burst; count++) channel.trySend(sent++);
    while (channel.length > 2) received.push(channel.tryReceive()?.value);
  }
  expect([...received, ...drain(channel)]).toEqual(range(sent));
});

describe('sendAll', () => {
  test.each(sizes)('At size %i it delivers any iterable in order', async (size) => {
    const channel = new Channel<number>(size);
    const received = collect(channel);
    for (const values of [range(200), [], new Set(range(200)), range(200).values()]) {
      await channel.sendAll(values);
    }
    channel.close();
    expect(await received).toEqual([...range(200), ...range(200), ...range(200)]);
  });

  test('It keeps its place until all its values are taken', async () => {
    const channel = new Channel<string>(1);
    const sends = [channel.sendAll('abcd'), channel.send('e')];
    expect(drain(channel).join('')).toBe('abcde');
    await Promise.all(sends);
  });

  test.each(['abort', 'close'])(
    'On %s it keeps what was taken and ends its source',
    async (how) => {
      const channel = new Channel<number>(2);
      const controller = new AbortController();
      let ended = false;
      function* count() {
        try {
          for (let value = 0; ; value++) yield value;
        } finally {
          ended = true;
        }
      }
      const sending = channel.sendAll(count(), { signal: controller.signal });
      expect(channel.tryReceive()?.value).toBe(0);
      if (how === 'abort') controller.abort();
      else channel.close();
      await expect(sending).rejects.toHaveProperty(
        'name',
        how === 'abort' ? 'AbortError' : 'ErrClosed',
      );
      expect(ended).toBe(true);
      expect(drain(channel)).toEqual([1, 2]);
    },
  );

  test.each([0, 1, 8])('At size %i a source that throws fails its sender alone', async (size) => {
    const channel = new Channel<number>(size);
    const failure = new Error('the source broke');
    function* broken() {
      yield* range(3);
      throw failure;
    }
    const sending = track(channel.sendAll(broken()));
    void channel.send(3);
    expect(drain(channel)).toEqual(range(4));
    await quiesce();
    expect(sending).toEqual({ state: 'rejected', reason: failure });
  });

  test.each([0, 1, 8])('At size %i a source may close the channel it feeds', async (size) => {
    const channel = new Channel<number>(size);
    function* closing() {
      yield* range(3);
      channel.close();
      yield 3;
    }
    const sending = track(channel.sendAll(closing()));
    expect(await collect(channel)).toEqual(range(3));
    await quiesce();
    expect(sending.reason).toHaveProperty('name', 'ErrClosed');
  });
});
