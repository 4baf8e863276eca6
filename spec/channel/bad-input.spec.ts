import { inspect } from 'node:util';
import { Channel, ErrClosed, ErrOverflow, select, ticker, timeout, trySelect } from 'millrace';
import { expect, test } from 'vitest';
import { drain, filled, readForms, sendForms } from './forms.js';

/** Matches a `TypeError` or `RangeError` whose message mentions `subject`. */
function naming(subject: string): Error {
  return expect.objectContaining({
    name: expect.stringMatching(/^(Type|Range)Error$/),
    message: expect.stringContaining(subject),
  });
}

test.each([-1, 1.5, NaN, -Infinity, '4', 4n, true])('A size of %o is refused', (size) => {
  expect(() => new Channel(size as never)).toThrow(naming('bufferSize'));
  expect(() => new Channel({ bufferSize: size as never })).toThrow(naming('bufferSize'));
});

test.each([
  ['overflow', { bufferSize: 1, overflow: 'drop' }],
  ['overflow', { overflow: 'drop-newest' }],
  ['overflow', { bufferSize: 0, overflow: 'drop-oldest' }],
  ['overflow', { bufferSize: 0, overflow: 'error' }],
  ['onDrop', { onDrop: 'log' }],
  ...[0, -1, 1.5, NaN, '2'].map((maxWaiting) => ['maxWaiting', { maxWaiting }]),
] as [string, object][])('The error names %s for the options %o', (name, options) => {
  expect(() => new Channel(options)).toThrow(naming(name));
});

test('Infinity is a valid size and a valid maxWaiting', () => {
  expect(new Channel({ bufferSize: Infinity, maxWaiting: Infinity }).bufferSize).toBe(Infinity);
});

test.each([0, -1, 1.5, NaN, '2'])('A batch max of %o is refused and takes nothing', (max) => {
  const channel = filled(1);
  expect(() => channel.batches({ max: max as never })).toThrow(naming('max'));
  expect(channel.length).toBe(1);
});

const notSignals = [new AbortController(), {}, 'stop'] as never[];

test.each(sendForms)('A send by $name rejects a signal that is not one', async ({ send }) => {
  for (const channel of [new Channel<number>(), new Channel<number>(1)]) {
    for (const signal of notSignals) {
      await expect(send(channel, 1, { signal })).rejects.toThrow(naming('signal'));
    }
    expect(drain(channel)).toEqual([]);
  }
});

test.each(readForms)('A read by $name rejects a signal that is not one', async ({ read }) => {
  for (const size of [0, 1]) {
    const channel = filled(size);
    for (const signal of notSignals) {
      await expect(read(channel, { signal })).rejects.toThrow(naming('signal'));
    }
    expect([channel.trySend(1), channel.length]).toEqual([false, size]);
  }
});

test.each([undefined, null, 7, {}, new Channel()])(
  'sendAll rejects the non-iterable %#',
  async (values) => {
    await expect(new Channel(1).sendAll(values as never)).rejects.toThrow(naming('iterable'));
  },
);

test.each([7, 'jobs', {}, Promise.resolve()])('The case %o is refused by its key', async (bad) => {
  const ready = filled(1);
  const cases = { ready, mistake: bad as never };
  await expect(select(cases, { ordered: true })).rejects.toThrow(naming('mistake'));
  expect(() => trySelect(cases, { ordered: true })).toThrow(naming('mistake'));
  expect(ready.length).toBe(1);
});

test.each([undefined, null, 7])('%o is refused in place of the cases', async (cases) => {
  await expect(select(cases as never)).rejects.toThrow(naming('cases'));
  expect(() => trySelect(cases as never)).toThrow(naming('cases'));
});

test.each([-1, NaN, 2 ** 31, '5', undefined])('A time of %o is refused', (ms) => {
  expect(() => timeout(ms as never)).toThrow(naming('ms must'));
  expect(() => ticker(ms as never)).toThrow(naming('ms must'));
});

test('Errors carry their name and code, and never the value', async () => {
  const channel = new Channel<string>({ bufferSize: 1, overflow: 'error' });
  await channel.send('secret');
  const overflow = await channel.send('secret').catch((error: unknown) => error);
  const closed = await channel.send('secret').catch((error: unknown) => error);
  expect(overflow).toBeInstanceOf(ErrOverflow);
  expect(overflow).toMatchObject({ name: 'ErrOverflow', code: 'ERR_OVERFLOW' });
  expect(closed).toBeInstanceOf(ErrClosed);
  expect(closed).toMatchObject({ name: 'ErrClosed', code: 'ERR_CLOSED', cause: overflow });
  for (const error of [overflow, closed]) {
    expect(error).toBeInstanceOf(Error);
    expect(inspect(error)).not.toContain('secret');
  }
});
