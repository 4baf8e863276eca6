import { type Message, PubSub } from 'millrace';
import { collect, range } from '../../../spec/support/stepping.js';
import { type Checks, refusal, same } from '../checking.js';

async function topicsOf(messages: AsyncIterable<Message<unknown>>): Promise<string[]> {
  return (await collect(messages)).map(({ topic }) => topic);
}

export const pubsub: Checks = {
  async 'Wildcards and regular expressions pick their topics'() {
    const bus = new PubSub<number>();
    const readers = ['a.*', 'a.>', /c$/].map((pattern) => topicsOf(bus.subscribe(pattern)));
    for (const topic of ['a.b', 'a.b.c', 'ü.c']) await bus.publish(topic, 0);
    same(await refusal(bus.publish('unknown', 0)), 'ErrTopicNotFound');
    same(await refusal(bus.publish('a.*', 0)), 'ErrInvalidTopic');
    await bus.close();
    same(await Promise.all(readers), [['a.b'], ['a.b', 'a.b.c'], ['a.b.c', 'ü.c']]);
  },

  async 'A full subscriber holds its publisher until it is disposed of'() {
    await using bus = new PubSub<number>({ bufferSize: 1 });
    let publishing: Promise<number>;
    {
      using _subscription = bus.subscribe('n');
      await bus.publish('n', 1);
      publishing = bus.publish('n', 2);
      same(bus.stats().waiting, 1);
    }
    same([await publishing, bus.subscriberCount('n')], [0, 0]);
  },

  async 'Listeners and handlers get every message, and their errors are reported'() {
    const [heard, handled, errors]: [number[], number[], unknown[]] = [[], [], []];
    {
      await using bus = new PubSub<number>({ onError: (error) => void errors.push(error) });
      bus.on('n', ({ payload }) => void heard.push(payload));
      bus.handle('n', async ({ payload }) => {
        if (handled.push(payload) === 100) throw new Error('failed');
      });
      for (const value of range(500)) await bus.publish('n', value);
    }
    same([heard, handled, errors.map(String)], [range(500), range(500), ['Error: failed']]);
  },

  async 'A request gets its reply, or times out and tells the responder'() {
    await using bus = new PubSub<number>();
    bus.respond('double', ({ payload }) => payload * 2);
    same(await bus.request('double', 21, { timeout: 3_600_000 }), 42);
    let told = false;
    bus.respond('silent', async (_, { signal }) => {
      await new Promise((resolve) => signal.addEventListener('abort', resolve));
      told = true;
    });
    same(await refusal(bus.request('silent', 0, { timeout: 250 })), 'TimeoutError');
    await bus.idle();
    same(told, true);
  },

  async 'Stamped messages have ids of their own'() {
    await using bus = new PubSub<number>({ stamp: true });
    const ids = new Set<unknown>();
    bus.on('n', ({ id }) => void ids.add(id));
    for (const value of range(100)) bus.tryPublish('n', value);
    same(ids.size, 100);
  },
};
