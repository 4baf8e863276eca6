// A client of the event-stream server that shares no code with millrace.
import { get, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import { createParser, type EventSourceMessage } from 'eventsource-parser';

/** A comment comes as an event called `:`. */
export const COMMENT = ':';

export interface Stream extends Disposable {
  readonly response: IncomingMessage;
  /** Reads until `count` events of that name have come, or to the end. Nothing else reads. */
  read(name: string, count?: number): Promise<EventSourceMessage[]>;
}

function request(url: string, headers = {}): Promise<IncomingMessage> {
  // The listener stays, since a connection that is reset later fails the request too.
  return new Promise((resolve, reject) => {
    get(url, { headers, agent: false }, resolve).on('error', reject);
  });
}

/** Calls a route that answers with the server's counts. */
export async function call(url: string): Promise<{ serialized: number; subscriptions: number }> {
  return (await json(await request(url))) as { serialized: number; subscriptions: number };
}

export async function connect(url: string, lastEventId?: string): Promise<Stream> {
  const response = await request(url, lastEventId ? { 'last-event-id': lastEventId } : {});
  const chunks = response.setEncoding('utf8')[Symbol.asyncIterator]();
  const parsed: EventSourceMessage[] = [];
  const parser = createParser({
    onEvent: (event) => parsed.push(event),
    onComment: (data) => parsed.push({ event: COMMENT, data }),
  });

  async function read(name: string, count = Infinity): Promise<EventSourceMessage[]> {
    const events: EventSourceMessage[] = [];
    while (events.length < count) {
      const next = parsed.shift();
      if (next?.event === name) events.push(next);
      if (next) continue;
      // A connection that is cut is an end like any other.
      const chunk = await chunks.next().catch(() => undefined);
      if (!chunk || chunk.done) break;
      parser.feed(chunk.value);
    }
    return events;
  }

  return { response, read, [Symbol.dispose]: () => void response.destroy() };
}
