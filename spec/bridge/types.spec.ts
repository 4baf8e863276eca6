import type { ChildProcess } from 'node:child_process';
import type * as threads from 'node:worker_threads';
import { PubSub, type TopicMap } from 'millrace';
import { bridge, type Codec, type Link, type LinkStatus, type Port } from 'millrace/bridge';
import { describe, expectTypeOf, it } from 'vitest';
import { Scripted } from './scripted.js';

describe('the types of the bridge', () => {
  it('take every kind of port, and nothing else', () => {
    expectTypeOf<
      threads.Worker | threads.MessagePort | threads.BroadcastChannel
    >().toExtend<Port>();
    expectTypeOf<Worker | MessagePort | BroadcastChannel>().toExtend<Port>();
    expectTypeOf<ChildProcess | typeof process>().toExtend<Port>();
    expectTypeOf<typeof threads.parentPort>().not.toExtend<Port>();
    expectTypeOf<EventTarget>().not.toExtend<Port>();
  });

  it('take a bus with a topic map, and give a link that is disposable', async () => {
    await using bus = new PubSub<TopicMap<{ 'user.created': string }>>();
    await using link = await bridge(bus, new Scripted(), {
      topics: ['user.*', /^user/],
      onStatus: (status) => expectTypeOf(status).toEqualTypeOf<LinkStatus>(),
    });
    expectTypeOf(link).toEqualTypeOf<Link>();
    expectTypeOf(link.state).toEqualTypeOf<'up' | 'down' | 'closed'>();
  });

  it('want a codec that answers at once', () => {
    expectTypeOf<{ encode(): string; decode(): Date }>().toExtend<Codec>();
    expectTypeOf<{ encode(): Promise<string>; decode(): Date }>().not.toExtend<Codec>();
  });
});
