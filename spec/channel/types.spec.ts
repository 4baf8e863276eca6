// The compiler checks these: `npm run typecheck` fails on a wrong type or an unmet expected error.

import { Channel, select, ticker, timeout, trySelect } from 'millrace';
import type { ReceiveChannel, SendChannel } from 'millrace';
import { expectTypeOf, test } from 'vitest';
import { filled } from './forms.js';

test('A channel fits both one-way types, and neither fits the other', () => {
  expectTypeOf<Channel<number>>().toExtend<SendChannel<number>>();
  expectTypeOf<Channel<number>>().toExtend<ReceiveChannel<number>>();
  expectTypeOf<SendChannel<number>>().not.toExtend<ReceiveChannel<number>>();
  expectTypeOf<ReceiveChannel<number>>().not.toExtend<SendChannel<number>>();
  expectTypeOf<SendChannel<number>>().not.toHaveProperty('receive');
  expectTypeOf<ReceiveChannel<number>>().not.toHaveProperty('send');
});

test('A reader may widen the type of value and a sender may narrow it, never the reverse', () => {
  expectTypeOf<ReceiveChannel<'a'>>().toExtend<ReceiveChannel<string>>();
  expectTypeOf<SendChannel<string>>().toExtend<SendChannel<'a'>>();
  expectTypeOf<ReceiveChannel<string>>().not.toExtend<ReceiveChannel<'a'>>();
  expectTypeOf<SendChannel<'a'>>().not.toExtend<SendChannel<string>>();
});

test('Every form of read gives the type of value', () => {
  const channel = filled(2);
  expectTypeOf(channel.receive()).toEqualTypeOf<Promise<number>>();
  expectTypeOf(channel).toExtend<AsyncIterable<number>>();
  expectTypeOf(channel.values()).toExtend<AsyncIterable<number>>();
  expectTypeOf(channel.batches()).toExtend<AsyncIterable<number[]>>();
  const got = channel.tryReceive();
  expectTypeOf(got).toBeNullable();
  if (got && !got.done) expectTypeOf(got.value).toEqualTypeOf<number>();
  if (got) expectTypeOf(got.done).toEqualTypeOf<boolean>();
  if (got?.done) expectTypeOf(got.value).toEqualTypeOf<undefined>();
});

test('The type of receive() says that it unwraps a promise', () => {
  const channel = new Channel<Promise<number>>();
  expectTypeOf(channel.receive()).toEqualTypeOf<Promise<number>>();
  expectTypeOf(channel).toExtend<AsyncIterable<Promise<number>>>();
});

test('Wrong values, options and cases do not compile', () => {
  async function misuse(channel: Channel<number>, output: SendChannel<number>) {
    // @ts-expect-error not a number
    await channel.send('one');
    // @ts-expect-error not numbers
    await channel.sendAll(['one']);
    // @ts-expect-error not a number
    channel.trySend('one');
    // @ts-expect-error not a number
    channel.sending('one');
    // @ts-expect-error read-only
    channel.length = 0;
    // @ts-expect-error no such policy
    new Channel({ bufferSize: 1, overflow: 'drop' });
    // @ts-expect-error the dropped value is a number
    new Channel<number>({ onDrop: (value: string) => value.trim() });
    // @ts-expect-error a send-only channel cannot be read
    await select({ output });
    // @ts-expect-error a promise is not a case
    await select({ read: channel.receive() });
    // @ts-expect-error a ticker cannot be sent to
    ticker(1).trySend(1);
  }
  expectTypeOf(misuse).toBeFunction();
});

test('The result of a select is a union narrowed by key and done', async () => {
  const job: ReceiveChannel<number> = filled(1);
  const output: SendChannel<string> = new Channel<string>();
  const maybe = null as Channel<Date> | null;
  const got = await select({ job, maybe, sent: output.sending('x'), idle: timeout(5), off: null });
  expectTypeOf(got.key).toEqualTypeOf<'job' | 'maybe' | 'sent' | 'idle'>();
  if (got.key === 'job') expectTypeOf(got.value).toEqualTypeOf<number | undefined>();
  if (got.key === 'job' && !got.done) expectTypeOf(got.value).toEqualTypeOf<number>();
  if (got.key === 'maybe' && !got.done) expectTypeOf(got.value).toEqualTypeOf<Date>();
  if (got.key === 'sent' || got.key === 'idle') {
    expectTypeOf(got.value).toEqualTypeOf<undefined>();
    expectTypeOf(got.done).toEqualTypeOf<false>();
  }
});

test('trySelect may give nothing, and a ticker is a disposable channel of numbers', () => {
  using clock = ticker(1000);
  expectTypeOf(clock).toExtend<ReceiveChannel<number>>();
  const got = trySelect({ clock });
  expectTypeOf(got).toBeNullable();
  if (got && !got.done) expectTypeOf(got.value).toEqualTypeOf<number>();
});
