import type { Core } from '../channel/core.js';
import type { Inbox } from './inbox.js';
import type { Listener } from './listener.js';
import type { Message, Pattern } from './types.js';

/** Anything that is found by topic. */
export interface Entry {
  /** Rises in the order of adding. */
  readonly id: number;
  readonly patterns: readonly Pattern[];
  /** Puts itself where a publish will look for it. */
  addTo(route: Route): void;
  /** The bus has closed. */
  shut(): void;
}

/** Who gets a topic. It never changes once built, so a publish can walk it while others leave. */
export class Route {
  /** The subscriptions that take every message. */
  readonly queues: Core<Message<unknown>>[] = [];
  /** The subscriptions that have a filter. */
  readonly filtered: Inbox[] = [];
  readonly listeners: Listener[] = [];
  /** Whether publishing here is no mistake. */
  known = false;

  constructor(readonly entries: readonly Entry[]) {
    for (const entry of entries) entry.addTo(this);
  }
}

/** One route for several sets of entries: each entry once, in the order of adding. */
export function combine(sets: Iterable<Entry>[]): Route {
  const entries = new Set<Entry>();
  for (const set of sets) for (const entry of set) entries.add(entry);
  return new Route([...entries].sort((a, b) => a.id - b.id));
}
