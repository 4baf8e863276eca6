import { CORE, Receiver } from '../channel/receiver.js';
import { checkSource, type Source } from '../channel/source.js';
import type { SendChannel } from '../channel/types.js';
import { failure } from './failure.js';
import { Intake } from './intake.js';
import { targetCore } from './target.js';

/**
 * A web stream that reads its source only when it is read itself. Cancelling releases the source
 * at once. A value that had just left a channel then counts in that channel's `dropped`.
 */
export function toReadableStream<T>(source: Source<T>): ReadableStream<T> {
  checkSource(source);
  const intake = new Intake(source, (value) => {
    if (source instanceof Receiver) source[CORE].drop(value);
  });
  let cancelled = false;
  return new ReadableStream<T>(
    {
      async pull(controller) {
        const more = await intake.pull((value) => controller.enqueue(value));
        if (!more && !cancelled) controller.close();
      },
      cancel() {
        cancelled = true;
        intake.release();
      },
    },
    { highWaterMark: 0 },
  );
}

/**
 * A web stream whose writes are sends, so they wait while the channel is full and fail once it is
 * closed. Closing the stream closes the channel. Aborting it withdraws a waiting write and closes
 * the channel with the reason.
 */
export function toWritableStream<T>(channel: SendChannel<T>): WritableStream<T> {
  const core = targetCore(channel);
  return new WritableStream<T>({
    write: (value, { signal }) => channel.send(value, { signal }),
    close: () => core.close(),
    abort: (reason) => core.close(failure(reason)),
  });
}
