import { Channel, ErrClosed } from 'millrace';
import { describe, expect, test } from 'vitest';
import { collect, range } from '../support/stepping.js';
import { drain, END, filled, readForms, routes, sendForms, sizes } from './forms.js';

const failure = new Error('the producer failed');

describe.each(sizes)('at size %i', (size) => {
  test.each(readForms)('Reading by $name drains the buffer, then always ends', async ({ read }) => {
    const channel = filled(size);
    channel.close();
    const reads = await Promise.all(range(size + 3).map(() => read(channel)));
    expect(reads).toEqual([...range(size), END, END, END]);
  });

  test.each(readForms)('Reading by $name drains the buffer, then gets the error', async (form) => {
    const channel = filled(size);
    channel.close(failure);
    for (const value of range(size)) expect(await form.read(channel)).toBe(value);
    await expect(form.read(channel)).rejects.toBe(failure);
    await expect(form.read(channel)).rejects.toBe(failure);
  });

  test.each(routes)('Trying by $name reads the rest and cannot send', ({ tryRead, trySend }) => {
    const channel = filled(size);
    channel.close();
    expect(() => trySend(channel, -1)).toThrow(ErrClosed);
    for (const value of range(size)) expect(tryRead(channel)).toMatchObject({ value, done: false });
    expect(() => trySend(channel, -1)).toThrow(ErrClosed);
    expect(tryRead(channel)).toMatchObject({ value: undefined, done: true });
    expect(tryRead(channel)).toMatchObject({ value: undefined, done: true });
  });

  test.each(sendForms)('Waiting and later sends by $name fail unseen', async ({ send }) => {
    const channel = filled(size);
    const waiting = send(channel, -1);
    channel.close();
    await expect(waiting).rejects.toThrow(ErrClosed);
    expect(drain(channel)).toEqual(range(size));
    await expect(send(channel, -2)).rejects.toThrow(ErrClosed);
    expect(drain(channel)).toEqual([]);
    expect(channel).toMatchObject({ length: 0, dropped: 0, closed: true });
  });

  test('Closing wakes every waiting reader, with its error if it has one', async () => {
    const [ended, failed] = [new Channel(size), new Channel(size)];
    const reads = [ended, failed].flatMap((channel) => readForms.map(({ read }) => read(channel)));
    ended.close();
    failed.close(failure);
    expect(await Promise.allSettled(reads)).toEqual([
      ...readForms.map(() => ({ status: 'fulfilled', value: END })),
      ...readForms.map(() => ({ status: 'rejected', reason: failure })),
    ]);
  });
});

test.each(sendForms)('A send by $name is told the closing error as its cause', async ({ send }) => {
  const channel = new Channel<number>();
  const waiting = send(channel, 1);
  channel.close(failure);
  await expect(waiting).rejects.toMatchObject({ name: 'ErrClosed', cause: failure });
  await expect(send(channel, 2)).rejects.toMatchObject({ name: 'ErrClosed', cause: failure });
});

test.each(routes)('Trying to read by $name throws the closing error', ({ tryRead }) => {
  const channel = filled(1);
  channel.close(failure);
  expect(tryRead(channel)?.value).toBe(0);
  expect(() => tryRead(channel)).toThrow(failure);
});

test('The first close decides how the channel ended', async () => {
  const [ended, failed] = [filled(1), new Channel()];
  ended.close();
  ended.close(failure);
  failed.close(failure);
  failed.close();
  expect(await collect(ended)).toEqual([0]);
  await expect(failed.receive()).rejects.toBe(failure);
});

test('Both kinds of using close the channel and leave its buffer readable', async () => {
  const [first, second] = [filled(2), filled(2)];
  {
    using plain = first;
    await using awaited = second;
    expect([plain.closed, awaited.closed]).toEqual([false, false]);
  }
  expect([await collect(first), await collect(second)]).toEqual([range(2), range(2)]);
});

test('The null that a Node callback passes for no error is a clean close', async () => {
  const channel = filled(1);
  channel.close(null);
  expect(await collect(channel)).toEqual([0]);
});

test('Clean-up that runs during a close cannot read the value of a waiting sender', async () => {
  const channel = new Channel<string>();
  const seen: string[] = [];
  function* source() {
    try {
      yield 'first';
    } finally {
      seen.push(...drain(channel));
    }
  }
  const sends = Promise.allSettled([channel.sendAll(source()), channel.send('second')]);
  channel.close();
  expect(seen).toEqual([]);
  expect((await sends).map(({ status }) => status)).toEqual(['rejected', 'rejected']);
});
