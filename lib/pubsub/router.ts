import { checkTopic, isLiteral } from './patterns.js';
import { combine, type Entry, Route } from './route.js';
import { Trie } from './trie.js';
import type { Pattern, Separator } from './types.js';

/** The most topics whose routes are remembered. */
const CACHE_SIZE = 8192;
/**
 * A full cache takes no more topics, and starts afresh after this many misses. Evicting on every
 * miss costs more than the miss itself (`wildcards-cold`).
 */
const MISSES_BEFORE_RESET = CACHE_SIZE * 32;

/** Knows a bus's entries, and gives the route for a topic. */
export class Router {
  readonly #trie: Trie<Entry, Route>;
  /** Holds only valid topics, so a hit needs no check. */
  readonly #cache = new Map<string, Route>();
  #misses = 0;

  constructor(readonly separator: Separator) {
    this.#trie = new Trie(separator);
  }

  add(entry: Entry): void {
    for (const pattern of entry.patterns) {
      this.#trie.add(pattern, entry);
      this.#forget(pattern);
    }
  }

  remove(entry: Entry): void {
    for (const pattern of entry.patterns) {
      this.#trie.remove(pattern, entry);
      this.#forget(pattern);
    }
  }

  /** Throws if the topic is malformed. */
  route(topic: string): Route {
    return this.#cache.get(topic) ?? this.#find(topic);
  }

  #find(topic: string): Route {
    checkTopic(topic, this.separator);
    const buckets = this.#trie.match(topic);
    const only = buckets.length === 1 ? buckets[0] : undefined;
    const route = only
      ? (only.summary ??= new Route([...only.entries]))
      : combine(buckets.map((bucket) => bucket.entries));
    // A topic that nobody has is not remembered, or each one that was left would stay behind.
    if (buckets.length === 0) return route;
    if (this.#cache.size < CACHE_SIZE) this.#cache.set(topic, route);
    else if (++this.#misses === MISSES_BEFORE_RESET) this.#reset();
    return route;
  }

  #forget(pattern: Pattern): void {
    if (this.#cache.size === 0) return;
    if (isLiteral(pattern)) this.#cache.delete(pattern);
    else this.#reset();
  }

  #reset(): void {
    this.#cache.clear();
    this.#misses = 0;
  }
}
