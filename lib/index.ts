export { timeout } from './channel/cases.js';
export { Channel } from './channel/channel.js';
export { ErrClosed, ErrClosed as ErrPubSubClosed, ErrOverflow } from './channel/errors.js';
export { select, trySelect } from './channel/select.js';
export type { SelectCase, Selected, SelectOptions } from './channel/select.js';
export { ticker } from './channel/ticker.js';
export type {
  AbortOptions,
  BatchesOptions,
  ChannelOptions,
  ClosableChannel,
  Overflow,
  ReceiveChannel,
  Received,
  SendCase,
  SendChannel,
  TimeoutCase,
} from './channel/types.js';
export { ErrInvalidTopic, ErrTopicNotFound } from './pubsub/errors.js';
export { escapeSegment, unescapeSegment } from './pubsub/patterns.js';
export { PubSub } from './pubsub/pubsub.js';
export type {
  Handle,
  ListenOptions,
  Message,
  MessageHeaders,
  Pattern,
  Patterns,
  PublishOptions,
  PubSubOptions,
  Separator,
  SubscribeOptions,
  Subscription,
  Topics,
} from './pubsub/types.js';
