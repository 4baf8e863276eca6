/** A topic as an error shows it: quoted, with control characters escaped, and of bounded length. */
export function quote(topic: string): string {
  return JSON.stringify(topic.length > 80 ? `${topic.slice(0, 80)}...` : topic);
}

/** Nothing on the bus matches the topic, and it was not declared. Most often a typing mistake. */
export class ErrTopicNotFound extends Error {
  override readonly name = 'ErrTopicNotFound';
  readonly code = 'ERR_TOPIC_NOT_FOUND';
  /** The topic, or the first of several. */
  readonly topic: string;

  constructor(
    topic: string,
    advice = "subscribe first, declare it with the topics option or bus.topic(name), or pass unknownTopics: 'ignore'",
  ) {
    super(`Nothing matches the topic ${quote(topic)}; ${advice}`);
    this.topic = topic;
  }
}

/** A topic or pattern is malformed. The message says how. */
export class ErrInvalidTopic extends Error {
  override readonly name = 'ErrInvalidTopic';
  readonly code = 'ERR_INVALID_TOPIC';
}
