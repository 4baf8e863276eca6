import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2Server, Http2ServerRequest, Http2ServerResponse } from 'node:http2';
import type * as express from 'express';
import type { FastifyReply, FastifyRequest, RouteGenericInterface } from 'fastify';
import { type Channel, type Message, PubSub, type TopicMap } from 'millrace';
import type { Log, LogEntry, LogReader } from 'millrace/log';
import type { serveSSE, SSEOptions, SSESource } from 'millrace/sse';
import { describe, expectTypeOf, it } from 'vitest';

type Topics = TopicMap<{ 'user.created': { name: string }; 'app.ready': void }>;
type Exchange = [req: Parameters<typeof serveSSE>[0], res: Parameters<typeof serveSSE>[1]];
type Route = RouteGenericInterface;

describe('the types of event streams', () => {
  it('take logs, subscriptions and iterables of messages as sources', () => {
    expectTypeOf<Log<Topics>>().toExtend<SSESource>();
    expectTypeOf<Log<number>>().toExtend<SSESource>();
    expectTypeOf<LogReader<LogEntry<Topics>>>().toExtend<SSESource>();
    expectTypeOf(new PubSub<Topics>().subscribe('>')).toExtend<SSESource>();
    expectTypeOf<Channel<Message<number>>>().toExtend<SSESource>();
    expectTypeOf<Channel<number>>().not.toExtend<SSESource>();
    expectTypeOf<Promise<Log>>().not.toExtend<SSESource>();
    expectTypeOf<PubSub>().not.toExtend<SSESource>();
  });

  it("take each Node server's request and response", () => {
    expectTypeOf<[IncomingMessage, ServerResponse]>().toExtend<Exchange>();
    expectTypeOf<[Http2ServerRequest, Http2ServerResponse]>().toExtend<Exchange>();
    expectTypeOf<[express.Request, express.Response]>().toExtend<Exchange>();
    expectTypeOf<[FastifyRequest, FastifyReply]>().toExtend<Exchange>();
    expectTypeOf<
      [FastifyRequest<Route, Http2Server>, FastifyReply<Route, Http2Server>]
    >().toExtend<Exchange>();
    expectTypeOf<[Request, Response]>().not.toExtend<Exchange>();
  });

  it("take a serializer that names its payload's type, if it returns text", () => {
    expectTypeOf({ serialize: (n: number) => n.toFixed() }).toExtend<SSEOptions>();
    expectTypeOf({ serialize: (n: number) => n }).not.toExtend<SSEOptions>();
  });
});
