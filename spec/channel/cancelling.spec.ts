import { getEventListeners } from 'node:events';
import { Channel } from 'millrace';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { collect, microtasks, quiesce, range, track } from '../support/stepping.js';
import { drain, filled, readForms, sendForms } from './forms.js';

const reason = new Error('the caller gave up');
const listeners = (signal: AbortSignal) => getEventListeners(signal, 'abort').length;

/** Runs both actions, the second `gap` microtasks later, or earlier if `gap` is negative. */
async function apart(gap: number, first: () => unknown, second: () => unknown): Promise<void> {
  if (gap < 0) return apart(-gap - 1, second, first);
  first();
  if (gap > 0) await microtasks(gap);
  second();
  await quiesce();
}

const gaps = range(16).map((index) => index - 8);

describe.each(readForms)('a read by $name', ({ read }) => {
  test('With a signal already aborted it takes nothing, though a value is ready', async () => {
    const channel = filled(1);
    await expect(read(channel, { signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
    expect(drain(channel)).toEqual([0]);
  });

  test.each([0, 1])('At size %i the earlier of hand-off and abort decides', async (size) => {
    for (const gap of gaps) {
      const channel = new Channel<string>(size);
      const controller = new AbortController();
      const reading = track(read(channel, { signal: controller.signal }));
      await apart(
        gap,
        () => channel.send('value'),
        () => controller.abort(reason),
      );
      expect([reading, drain(channel)], `gap ${gap}`).toEqual(
        gap < 0
          ? [{ state: 'rejected', reason }, ['value']]
          : [{ state: 'fulfilled', value: 'value' }, []],
      );
    }
  });

  test.each(['value', 'close', 'abort'])('It leaves no listener after a %s', async (ending) => {
    const channel = new Channel<number>();
    const controller = new AbortController();
    const reading = track(read(channel, { signal: controller.signal }));
    if (ending === 'value') channel.trySend(1);
    else if (ending === 'close') channel.close(reason);
    else controller.abort();
    await quiesce();
    expect(reading.state).not.toBe('pending');
    expect(listeners(controller.signal)).toBe(0);
  });
});

describe.each(sendForms)('a send by $name', ({ send }) => {
  test('With a signal already aborted it delivers nothing, though there is room', async () => {
    const channel = new Channel<number>(1);
    await expect(send(channel, 1, { signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
    expect(drain(channel)).toEqual([]);
  });

  test.each([0, 1])('At size %i the earlier of hand-off and abort decides', async (size) => {
    for (const gap of gaps) {
      const channel = filled(size);
      const controller = new AbortController();
      const sending = track(send(channel, size, { signal: controller.signal }));
      const received: number[] = [];
      await apart(
        gap,
        () => received.push(...drain(channel)),
        () => controller.abort(reason),
      );
      expect(
        [sending.state, sending.reason, [...received, ...drain(channel)]],
        `gap ${gap}`,
      ).toEqual(
        gap < 0 ? ['rejected', reason, range(size)] : ['fulfilled', undefined, range(size + 1)],
      );
      expect(listeners(controller.signal)).toBe(0);
    }
  });
});

test.each(['served', 'closed', 'aborted'])(
  '10,000 waiters share a signal with no warning, and leave no listener once %s',
  async (ending) => {
    const warn = vi.spyOn(process, 'emitWarning');
    onTestFinished(() => warn.mockRestore());
    const controller = new AbortController();
    const { signal } = controller;
    const channels = range(10_000).map(() => new Channel<number>());
    const waiters = channels.map((channel, index) =>
      index % 5 === 0
        ? sendForms[index % 3]!.send(channel, 1, { signal })
        : readForms[index % 4]!.read(channel, { signal }),
    );
    if (ending === 'aborted') controller.abort(reason);
    for (const channel of channels) {
      if (ending === 'closed') channel.close(reason);
      else if (!channel.tryReceive()) channel.trySend(1);
    }
    const statuses = new Set((await Promise.allSettled(waiters)).map(({ status }) => status));
    expect([...statuses]).toEqual([ending === 'served' ? 'fulfilled' : 'rejected']);
    expect(listeners(signal)).toBe(0);
    expect(warn).not.toHaveBeenCalled();
  },
);

test('A signal whose earlier waiters have all left still aborts a later one', async () => {
  const channel = new Channel<number>();
  const controller = new AbortController();
  await Promise.all([channel.receive({ signal: controller.signal }), channel.send(1)]);
  const later = channel.receive({ signal: controller.signal });
  controller.abort(reason);
  await expect(later).rejects.toBe(reason);
});

test.each(readForms)(
  'A send from an earlier abort listener misses a read by $name',
  async (form) => {
    const channel = new Channel<string>(1);
    const controller = new AbortController();
    controller.signal.addEventListener('abort', () => channel.trySend('after the abort'));
    const reading = form.read(channel, { signal: controller.signal });
    controller.abort(reason);
    await expect(reading).rejects.toBe(reason);
    expect(drain(channel)).toEqual(['after the abort']);
  },
);

test.each(sendForms)(
  'A read from an earlier abort listener misses a send by $name',
  async (form) => {
    const channel = new Channel<number>();
    const controller = new AbortController();
    const taken: unknown[] = [];
    controller.signal.addEventListener('abort', () => taken.push(channel.tryReceive()));
    const sending = form.send(channel, 1, { signal: controller.signal });
    controller.abort(reason);
    await expect(sending).rejects.toBe(reason);
    expect(taken).toEqual([undefined]);
  },
);

test('An abort between two reads ends the loop and leaves the rest', async () => {
  const channel = filled(3);
  const controller = new AbortController();
  async function* abortAfterFirst() {
    for await (const value of channel.values({ signal: controller.signal })) {
      controller.abort(reason);
      yield value;
    }
  }
  await expect(collect(abortAfterFirst())).rejects.toBe(reason);
  expect(drain(channel)).toEqual([1, 2]);
});
