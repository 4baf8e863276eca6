import { Channel, select, ticker, timeout, trySelect } from 'millrace';
import { collect, range } from '../../../spec/support/stepping.js';
import { type Checks, refusal, same } from '../checking.js';

export const channels: Checks = {
  async 'A channel of any size keeps order, and drains after closing'() {
    for (const size of [0, 1, 64, Infinity]) {
      const channel = new Channel<number>(size);
      const reading = collect(channel);
      for (const value of range(5000)) await channel.send(value);
      channel.close();
      same(await reading, range(5000));
      same(await refusal(channel.send(0)), 'ErrClosed');
    }
  },

  async 'Batches hold what is ready, and an error follows them'() {
    const channel = new Channel<number>(8);
    await channel.sendAll(range(3));
    channel.close(new RangeError('failed'));
    const batches = channel.batches({ max: 2 });
    same((await batches.next()).value, [0, 1]);
    same((await batches.next()).value, [2]);
    same(await refusal(batches.next()), 'RangeError');
  },

  async 'Each overflow policy keeps, counts or refuses what it should'() {
    const kept = { 'drop-newest': [0, 1], 'drop-oldest': [3, 4] };
    for (const overflow of ['drop-newest', 'drop-oldest'] as const) {
      const channel = new Channel<number>({ bufferSize: 2, overflow });
      await channel.sendAll(range(5));
      channel.close();
      same([await collect(channel), channel.dropped], [kept[overflow], 3]);
    }
    const strict = new Channel<number>({ bufferSize: 1, overflow: 'error' });
    same([await refusal(strict.sendAll([1, 2])), strict.closed], ['ErrOverflow', true]);
  },

  async 'An aborted send delivers nothing, and an aborted receive takes nothing'() {
    const channel = new Channel<number>(1);
    const receiving = channel.receive({ signal: AbortSignal.timeout(1) });
    same(await refusal(receiving), 'TimeoutError');
    await channel.send(1);
    const controller = new AbortController();
    const sending = channel.send(2, { signal: controller.signal });
    controller.abort();
    same(await refusal(sending), 'AbortError');
    channel.close();
    same(await collect(channel), [1]);
  },

  async 'Exactly one case of a select takes effect'() {
    const [input, output] = [new Channel<number>(1), new Channel<number>(1)];
    same(trySelect({ input }), undefined);
    // A timer that was not cleared would keep the process from exiting.
    const selecting = select({ input, idle: timeout(3_600_000) });
    await input.send(1);
    same((await selecting).value, 1);
    await input.send(2);
    const got = await select({ sent: output.sending(3), input }, { ordered: true });
    same([got.key, input.length, await output.receive()], ['sent', 1, 3]);
  },

  async 'A timeout fires, and a ticker ticks until its loop is left'() {
    same((await select({ silent: new Channel(), idle: timeout(5) })).key, 'idle');
    const clock = ticker(2);
    const times: number[] = [];
    for await (const time of clock) if (times.push(time) === 3) break;
    same([times.every(Number.isInteger), clock.closed], [true, true]);
  },

  async 'Leaving a using block closes what it holds'() {
    const [channel, clock] = [new Channel(), ticker(3_600_000)];
    {
      await using _channel = channel;
      using _clock = clock;
      same([channel.closed, clock.closed], [false, false]);
    }
    same([channel.closed, clock.closed], [true, true]);
  },
};
