// A message's number decides its topic, so anyone can tell who should get it.

import type { Pattern } from 'millrace';

const TOPICS = ['feed.a', 'feed.b', 'feed.a', 'feed.c.x', 'burst', 'feed.b', 'feed.c.y', 'solo'];

export function topicOf(n: number): string {
  return TOPICS[n % TOPICS.length]!;
}

/** Whether a topic is published with `tryPublish`, which a full subscriber misses. */
export function isHasty(topic: string): boolean {
  return !topic.startsWith('feed');
}

/** A way to subscribe, and the topics that it stands for. */
export interface Lane {
  readonly patterns: readonly Pattern[];
  readonly topics: readonly string[];
}

/** Only listeners take this, so that it often has exactly one. */
export const SOLO: Lane = { patterns: ['solo'], topics: ['solo'] };

export const FEED: Lane = {
  patterns: ['feed.>'],
  topics: ['feed.a', 'feed.b', 'feed.c.x', 'feed.c.y'],
};

export const LANES: readonly Lane[] = [
  FEED,
  { patterns: ['feed.a'], topics: ['feed.a'] },
  { patterns: ['feed.*', 'feed.b'], topics: ['feed.a', 'feed.b'] },
  { patterns: [/\.[xy]$/], topics: ['feed.c.x', 'feed.c.y'] },
  { patterns: ['burst'], topics: ['burst'] },
  { patterns: ['burst', '*.c.x'], topics: ['burst', 'feed.c.x'] },
];
