import type { Contestant } from '../scenarios/contestant.js';

/**
 * A bare `ReadableStream`, which does less than a `TransformStream`. Its sender waits only when it
 * is full.
 */
export const contestant: Contestant = {
  channel(size, tally) {
    let resume: (() => void) | undefined;
    let controller: ReadableStreamDefaultController<number>;
    const stream = new ReadableStream<number>(
      { start: (given) => void (controller = given), pull: () => resume?.() },
      { highWaterMark: size },
    );
    void (async () => {
      for await (const value of stream) tally.add(value);
    })();
    return async (count) => {
      for (let value = 0; value < count; value++) {
        if (controller.desiredSize === 0) {
          await new Promise<void>((resolve) => (resume = resolve));
          resume = undefined;
        }
        controller.enqueue(value);
      }
    };
  },
};
