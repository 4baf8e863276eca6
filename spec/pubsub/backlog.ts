import type { Message, ReceiveChannel } from 'millrace';

/** Takes every message that can be had without waiting. */
export function takeMessages<T>(source: ReceiveChannel<Message<T>>): Message<T>[] {
  const messages: Message<T>[] = [];
  for (let next = source.tryReceive(); next && !next.done; next = source.tryReceive()) {
    messages.push(next.value);
  }
  return messages;
}

/** Takes every payload that can be had without waiting. */
export function takePayloads<T>(source: ReceiveChannel<Message<T>>): T[] {
  return takeMessages(source).map((message) => message.payload);
}
