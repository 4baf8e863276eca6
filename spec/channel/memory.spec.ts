import { Channel, select, timeout } from 'millrace';
import { describe, expect, test } from 'vitest';
import { collectGarbage, liveHeap } from '../support/memory.js';
import { range, track } from '../support/stepping.js';
import { readForms, sendForms } from './forms.js';

// Well above the noise of a collection, and well below what any of these leaks would hold.
const SLACK = 1_000_000;

/** Hands a new object to `use`, and says whether anything still holds it afterwards. */
async function isRetained(use: (value: object) => unknown): Promise<boolean> {
  const reference = new WeakRef({});
  await use(reference.deref()!);
  await collectGarbage();
  return reference.deref() !== undefined;
}

test('A buffered value is held, which shows that these specs can see a reference', async () => {
  const channel = new Channel<object>(1);
  expect(await isRetained((value) => channel.send(value))).toBe(true);
  expect(channel.length).toBe(1);
});

describe.each(sendForms)('sending by $name', ({ send }) => {
  test.each(readForms)('No reference is kept to a value read by $name', async ({ read }) => {
    const channels = [new Channel<object>(), new Channel<object>(4)];
    const retained = await isRetained(async (value) => {
      for (const channel of channels) {
        await Promise.all([send(channel, value), read(channel)]);
        await Promise.all([read(channel), send(channel, value)]);
      }
    });
    expect([retained, ...channels.map(({ length }) => length)]).toEqual([false, 0, 0]);
  });

  test('No reference is kept to a value whose send was aborted', async () => {
    const channel = new Channel<object>();
    const controller = new AbortController();
    const retained = await isRetained((value) => {
      track(send(channel, value, { signal: controller.signal }));
      controller.abort('stop');
    });
    expect([retained, channel.closed, controller.signal.aborted]).toEqual([false, false, true]);
  });
});

test.each(['values', 'batches'] as const)('An open %s iterator forgets its value', async (view) => {
  const channel = new Channel<object>();
  const iterator = channel[view]()[Symbol.asyncIterator]();
  const retained = await isRetained(async (value) => {
    await Promise.all([iterator.next(), channel.send(value)]);
  });
  expect(retained).toBe(false);
  await iterator.return!();
});

test('No reference is kept to a dropped value', async () => {
  const channel = new Channel<object>({ bufferSize: 1, overflow: 'drop-oldest' });
  expect(await isRetained((value) => channel.sendAll([value, {}]))).toBe(false);
  expect(channel.dropped).toBe(1);
});

test('A large buffer takes no memory until it is used', async () => {
  const before = await liveHeap();
  const channels = range(100).map(() => new Channel<number>(1_000_000));
  for (const channel of channels) channel.trySend(1);
  expect((await liveHeap()) - before).toBeLessThan(SLACK);
  expect(channels[0]!.bufferSize).toBe(1_000_000);
});

test.each([
  { size: 1_000_000, left: 0, by: 'single reads' },
  { size: Infinity, left: 1, by: 'single reads' },
  { size: Infinity, left: 0, by: 'one batch' },
])('At size $size, $by down to $left give back the memory of a burst', async (row) => {
  const channel = new Channel<number>(row.size);
  const before = await liveHeap();
  for (let value = 0; value < 1_000_000; value++) channel.trySend(value);
  expect((await liveHeap()) - before).toBeGreaterThan(SLACK);
  if (row.by === 'one batch')
    await channel
      .batches()
      [Symbol.asyncIterator]()
      .next()
      .then(() => {});
  else while (channel.length > row.left) channel.tryReceive();
  expect((await liveHeap()) - before).toBeLessThan(SLACK);
  expect(channel.length).toBe(row.left);
});

test('Selects over a busy and a silent channel leave nothing on the silent one', async () => {
  const busy = new Channel<number>();
  const silent = new Channel<number>({ maxWaiting: 2 });
  const { signal } = new AbortController();
  const before = await liveHeap();
  for (let value = 0; value < 50_000; value++) {
    const cases = { busy, silent, sent: silent.sending(value), idle: timeout(60_000) };
    const selecting = select(cases, { signal });
    busy.trySend(value);
    await selecting;
  }
  expect((await liveHeap()) - before).toBeLessThan(SLACK);
  expect([silent.trySend(1), silent.tryReceive(), signal.aborted]).toEqual([
    false,
    undefined,
    false,
  ]);
});
