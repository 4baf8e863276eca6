import { Channel } from 'millrace';
import {
  batch,
  debounce,
  filter,
  from,
  fromEvents,
  map,
  merge,
  pipeTo,
  take,
  tee,
  throttle,
  toReadableStream,
  toWritableStream,
} from 'millrace/pipeline';
import { collect, range } from '../../../spec/support/stepping.js';
import { type Checks, refusal, same } from '../checking.js';

/** A source that has these values, and then stays silent. */
function unfinished(...values: number[]): Channel<number> {
  const channel = new Channel<number>(Infinity);
  for (const value of values) channel.trySend(value);
  return channel;
}

export const pipeline: Checks = {
  async 'from, filter, map and take work as a chain'() {
    const even = filter(from(range(100)), (n) => n % 2 === 0);
    const late = (n: number) => new Promise((resolve) => setTimeout(resolve, 8 - n, n * 10));
    same(await collect(map(take(even, 4), late, { concurrency: 4 })), [0, 20, 40, 60]);
  },

  async 'An error flows down after the values before it'() {
    const strict = map([1, -1], (count) => 'x'.repeat(count));
    same([await strict.receive(), await refusal(strict.receive())], ['x', 'RangeError']);
  },

  async 'tee, merge and pipeTo lose nothing'() {
    const target = new Channel<number>();
    const [values] = await Promise.all([collect(target), pipeTo(merge(...tee([1, 2])), target)]);
    same(
      values.toSorted((a, b) => a - b),
      [1, 1, 2, 2],
    );
  },

  async 'batch, debounce and throttle let go of a value when its time has come'() {
    using batches = batch(unfinished(1, 2, 3), { size: 2, wait: 250 });
    using calm = debounce(unfinished(1, 2, 3), 250);
    using sparse = throttle(unfinished(1, 2, 3), 250);
    const firsts = [take(batches, 2), take(calm, 1), take(sparse, 2)];
    same(await Promise.all(firsts.map(collect<unknown>)), [[[1, 2], [3]], [3], [1, 3]]);
  },

  async 'Closing an operator clears its timer and counts what it held'() {
    const source = new Channel<number>();
    const calm = debounce(source, 3_600_000);
    await source.sendAll([1, 2]);
    calm.close();
    await new Promise((resolve) => setTimeout(resolve));
    same([calm.dropped, source.trySend(3)], [2, false]);
  },

  async 'fromEvents hears an EventTarget until it is closed'() {
    const target = new EventTarget();
    const events = fromEvents(target, 'ping');
    const event = new Event('ping');
    target.dispatchEvent(event);
    events.close();
    target.dispatchEvent(new Event('ping'));
    same(
      (await collect(events)).map((heard) => heard === event),
      [true],
    );
  },

  async 'Web streams carry values in both directions'() {
    const channel = new Channel<number>();
    const piping = toReadableStream(range(100)).pipeTo(toWritableStream(channel));
    same(await collect(channel), range(100));
    await piping;
    same(await collect(from(toReadableStream(range(100)))), range(100));
  },

  async 'Closing an operator cancels the silent web stream that it reads'() {
    await new Promise((cancel) => {
      const values = from(new ReadableStream({ cancel }));
      setTimeout(() => values.close());
    });
  },

  async 'Aborting a writable stream withdraws the write that waits'() {
    const channel = new Channel<number>();
    const writer = toWritableStream(channel).getWriter();
    const writing = refusal(writer.write(1));
    await new Promise((resolve) => setTimeout(resolve));
    await writer.abort(new RangeError('stopped'));
    same([await writing, await refusal(channel.receive())], ['RangeError', 'RangeError']);
  },
};
