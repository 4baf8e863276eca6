import type { Pattern, Separator } from './types.js';

/** The entries that share one pattern. */
export class Bucket<Entry, Summary> {
  readonly entries = new Set<Entry>();
  /** Whatever the trie's user has worked out from `entries`. Forgotten when they change. */
  summary: Summary | undefined = undefined;
}

class Branch<Entry, Summary> {
  literals: Map<string, Branch<Entry, Summary>> | undefined = undefined;
  star: Branch<Entry, Summary> | undefined = undefined;
  tail: Branch<Entry, Summary> | undefined = undefined;
  /** For the pattern that ends here. */
  bucket: Bucket<Entry, Summary> | undefined = undefined;

  child(segment: string): Branch<Entry, Summary> | undefined {
    if (segment === '*') return this.star;
    return segment === '>' ? this.tail : this.literals?.get(segment);
  }

  setChild(segment: string, child: Branch<Entry, Summary> | undefined): void {
    if (segment === '*') this.star = child;
    else if (segment === '>') this.tail = child;
    else if (child) (this.literals ??= new Map()).set(segment, child);
    else if (this.literals?.delete(segment) && this.literals.size === 0) this.literals = undefined;
  }
}

/** Finds the entries whose patterns match a topic. Patterns and topics must be valid already. */
export class Trie<Entry, Summary = never> {
  readonly #root = new Branch<Entry, Summary>();
  readonly #expressions = new Map<RegExp, Bucket<Entry, Summary>>();
  readonly #separator: Separator;

  constructor(separator: Separator) {
    this.#separator = separator;
  }

  add(pattern: Pattern, entry: Entry): void {
    let bucket: Bucket<Entry, Summary>;
    if (typeof pattern === 'string') {
      let branch = this.#root;
      for (const segment of pattern.split(this.#separator)) {
        let child = branch.child(segment);
        if (!child) branch.setChild(segment, (child = new Branch()));
        branch = child;
      }
      bucket = branch.bucket ??= new Bucket();
    } else {
      bucket = this.#expressions.get(pattern) ?? new Bucket();
      this.#expressions.set(pattern, bucket);
    }
    bucket.entries.add(entry);
    bucket.summary = undefined;
  }

  remove(pattern: Pattern, entry: Entry): void {
    if (typeof pattern === 'string') prune(this.#root, pattern.split(this.#separator), 0, entry);
    else if (!without(this.#expressions.get(pattern), entry)) this.#expressions.delete(pattern);
  }

  /** A bucket for each pattern that matches. An entry with several may be in more than one. */
  match(topic: string): Bucket<Entry, Summary>[] {
    const found: Bucket<Entry, Summary>[] = [];
    this.#descend(this.#root, topic, 0, found);
    if (this.#expressions.size > 0) {
      // Unlike `test`, `search` neither reads nor moves the `lastIndex` of a global expression.
      for (const [expression, bucket] of this.#expressions) {
        if (topic.search(expression) >= 0) found.push(bucket);
      }
    }
    return found;
  }

  /** Cuts a segment out only where there are literals to look it up in (`wildcards-cold`). */
  #descend(
    { literals, star, tail, bucket }: Branch<Entry, Summary>,
    topic: string,
    start: number,
    found: Bucket<Entry, Summary>[],
  ): void {
    if (start > topic.length) {
      if (bucket) found.push(bucket);
      return;
    }
    if (tail) found.push(tail.bucket!);
    if (!literals && !star) return;
    let end = topic.indexOf(this.#separator, start);
    if (end < 0) end = topic.length;
    const literal = literals?.get(topic.slice(start, end));
    if (literal) this.#descend(literal, topic, end + 1, found);
    if (star) this.#descend(star, topic, end + 1, found);
  }
}

/** Takes an entry out of a bucket. Returns the bucket unless it is now empty. */
function without<Entry, Summary>(
  bucket: Bucket<Entry, Summary> | undefined,
  entry: Entry,
): Bucket<Entry, Summary> | undefined {
  if (bucket?.entries.delete(entry)) bucket.summary = undefined;
  return bucket?.entries.size ? bucket : undefined;
}

/** Removes an entry from under a branch. Returns whether the branch is left empty. */
function prune<Entry, Summary>(
  branch: Branch<Entry, Summary>,
  segments: string[],
  depth: number,
  entry: Entry,
): boolean {
  const segment = segments[depth];
  if (segment === undefined) {
    branch.bucket = without(branch.bucket, entry);
  } else {
    const child = branch.child(segment);
    if (child && prune(child, segments, depth + 1, entry)) branch.setChild(segment, undefined);
  }
  return !(branch.bucket ?? branch.literals ?? branch.star ?? branch.tail);
}
