// The server that Bun and Deno run. It prints its port, and must end by itself after `/close`.
import { PubSub } from 'millrace';
import { openLog } from 'millrace/log';
import { sseResponse } from 'millrace/sse';

declare const Bun: { serve(options: object): { port: number; stop(): Promise<void> } } | undefined;
declare const Deno: {
  serve(options: object, handler: unknown): { addr: { port: number }; shutdown(): Promise<void> };
};

/** Read at its client's pace, and with room for all that a check publishes. */
const ROOMY = { overflow: 'drop-oldest', bufferSize: 2000 } as const;

const bus = new PubSub<string>();
const log = await openLog(bus, 'events');
/** How many messages have been written for any client. */
let serialized = 0;

function serialize(payload: unknown): string {
  serialized++;
  return String(payload);
}

async function answer(request: Request): Promise<Response> {
  const { pathname, searchParams } = new URL(request.url);
  const topic = searchParams.get('topic') ?? '>';
  const number = (name: string) => Number(searchParams.get(name)) || undefined;
  const options = { serialize, heartbeat: number('heartbeat'), stallTimeout: number('stall') };
  switch (pathname) {
    case '/log':
      return sseResponse(request, log, { ...options, topics: topic, endEvent: 'end' });
    case '/subscription':
      return sseResponse(request, bus.subscribe(topic, ROOMY), options);
    case '/publish':
      for (let index = 0; index < (number('count') ?? 1); index++) {
        await bus.publish(topic, String(index).padEnd(number('size') ?? 0));
      }
      break;
    case '/close':
      await bus.close();
      setTimeout(() => void server.stop());
      return Response.json({});
  }
  return Response.json({ serialized, subscriptions: bus.subscriptions().length });
}

function listen(): { port: number; stop(): Promise<void> } {
  const address = { hostname: '127.0.0.1', port: 0 };
  // Bun's own default would close a quiet stream before its first heartbeat.
  if (typeof Bun !== 'undefined') return Bun.serve({ ...address, idleTimeout: 0, fetch: answer });
  const served = Deno.serve({ ...address, onListen() {} }, answer);
  return { port: served.addr.port, stop: () => served.shutdown() };
}

const server = listen();
console.log(String(server.port));
