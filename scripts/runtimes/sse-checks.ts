import { setTimeout as delay } from 'node:timers/promises';
import { range } from '../../spec/support/stepping.js';
import { type Checks, same } from './checking.js';
import { call, COMMENT, connect } from './sse-client.js';

function numbers(events: { data: string }[]): number[] {
  return events.map(({ data }) => Number(data));
}

async function until(condition: () => Promise<boolean>): Promise<void> {
  while (!(await condition())) await delay(20);
}

/** What `sseResponse` must do behind the server at `origin`. The last check shuts that down. */
export function sseChecks(origin: string): Checks {
  const unsubscribed = async () => (await call(origin)).subscriptions === 0;
  return {
    async 'A client resumes where it left off'() {
      using first = await connect(`${origin}/log?topic=a`);
      same(first.response.headers['content-type']?.split(';')[0], 'text/event-stream');
      await call(`${origin}/publish?topic=a&count=5`);
      const seen = await first.read('a', 2);
      first.response.destroy();
      await call(`${origin}/publish?topic=a&count=2`);
      using second = await connect(`${origin}/log?topic=a`, seen.at(-1)!.id);
      same(numbers([...seen, ...(await second.read('a', 5))]), [0, 1, 2, 3, 4, 0, 1]);
    },

    async 'A client with an unknown id is told to reset'() {
      using stream = await connect(`${origin}/log?topic=a`, 'unknown');
      same((await stream.read('reset', 1)).length, 1);
    },

    async 'A client that leaves releases its subscription'() {
      using stream = await connect(`${origin}/subscription?topic=b`);
      same(await unsubscribed(), false);
      stream.response.destroy();
      await until(unsubscribed);
    },

    async 'A client that leaves ends its read of the log'() {
      const isRead = async () => {
        const before = await call(origin);
        await call(`${origin}/publish?topic=c`);
        return (await call(origin)).serialized > before.serialized;
      };
      using stream = await connect(`${origin}/log?topic=c`);
      same(await isRead(), true);
      stream.response.destroy();
      await until(async () => !(await isRead()));
    },

    async 'A quiet stream has heartbeats, and lasts until a default one'() {
      using quick = await connect(`${origin}/log?topic=d&heartbeat=10`);
      same((await quick.read(COMMENT, 3)).length, 3);
      using usual = await connect(`${origin}/log?topic=d`);
      same((await usual.read(COMMENT, 1)).length, 1);
    },

    async 'A stalled client is cut, and can resume'() {
      const count = 1000;
      using stalled = await connect(`${origin}/log?topic=e&stall=200`);
      // The server shows when this one has been cut, which is long after the other.
      using _witness = await connect(`${origin}/subscription?topic=e&stall=2000`);
      // A reset may take all that is unread with it, so the client gets an id before it stalls.
      await call(`${origin}/publish?topic=e`);
      const first = await stalled.read('e', 1);
      await call(`${origin}/publish?topic=e&count=${count}&size=65536`);
      await until(unsubscribed);
      const before = [...first, ...(await stalled.read('e', count))];
      same(before.length < count, true);
      using resumed = await connect(`${origin}/log?topic=e`, before.at(-1)!.id);
      const after = await resumed.read('e', 1 + count - before.length);
      same(numbers([...before, ...after]), [0, ...range(count)]);
    },

    async 'Closing the bus ends a stream cleanly'() {
      using stream = await connect(`${origin}/log?topic=f`);
      await call(`${origin}/close`);
      same([(await stream.read('end')).length, stream.response.complete], [1, true]);
    },
  };
}
