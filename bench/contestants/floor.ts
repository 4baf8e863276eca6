import type { ServerResponse } from 'node:http';
import type { Contestant, EventStream, Topic } from '../scenarios/contestant.js';
import { awaitingEach } from '../scenarios/pacing.js';

/** Holds the reader's pending read and nothing else. */
class Handoff implements AsyncIterableIterator<number> {
  resolve: ((result: IteratorResult<number>) => void) | undefined;
  readonly #capture = (resolve: (result: IteratorResult<number>) => void): void => {
    this.resolve = resolve;
  };

  next(): Promise<IteratorResult<number>> {
    return new Promise(this.#capture);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}

function topic(): Topic {
  const readers: Handoff[] = [];
  const sent = Promise.resolve();
  return {
    async listen(tally) {
      const reader = new Handoff();
      readers.push(reader);
      for await (const value of reader) tally.add(value);
    },
    // Every reader is woken before the sender, so each is waiting again by the next send.
    publish: awaitingEach((value) => {
      for (const reader of readers) reader.resolve?.({ value, done: false });
      return sent;
    }),
  };
}

/** A bare `write` to each client, of bytes that are made once a turn. */
function eventStream(): EventStream {
  const responses: ServerResponse[] = [];
  return {
    serve(_request, response) {
      response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
      responses.push(response);
    },
    broadcast(name, orders) {
      const frames = orders.map((order) => `event: ${name}\ndata: ${JSON.stringify(order)}\n\n`);
      const chunk = Buffer.from(frames.join(''));
      for (const response of responses) response.write(chunk);
    },
  };
}

/**
 * A bare async iterator in lockstep with its sender: the cost of one `await` on each side and one
 * wake-up a value. It is a yardstick, not a bound, since a buffer can save wake-ups.
 */
export const contestant: Contestant = {
  channel(_size, tally) {
    const only = topic();
    void only.listen(tally);
    return only.publish;
  },
  topic,
  eventStream,
};
