// How what a store holds looks to a reader.

import type { Message } from '../pubsub/types.js';
import type { LogRecord, Position, Stored } from './store.js';

/** An entry, as the untyped parts of the log see it. */
export interface Entry extends Message<unknown> {
  readonly id: string;
  readonly time: number;
}

/** A record that could be decoded. */
export type Readable = Stored & { readonly record: LogRecord };

const ID = /^([\dA-Za-z]{1,64})-(0|[1-9]\d{0,14})$/;

export function idOf({ epoch, sequence }: Position): string {
  return `${epoch}-${sequence}`;
}

/** Undefined for anything that `idOf` cannot have made. */
export function positionOf(id: string): Position | undefined {
  const match = ID.exec(id);
  return match ? { epoch: match[1]!, sequence: Number(match[2]) } : undefined;
}

/** Readers share one object, so that event streams can share its serialized form. */
const entries = new WeakMap<Stored, Entry[]>();

/** The entry under one of the record's topics. */
export function entryOf(stored: Readable, topicIndex = 0): Entry {
  let known = entries.get(stored);
  if (!known) {
    const { topics, payload, headers, time } = stored.record;
    const id = idOf(stored);
    known = topics.map((topic) => ({ topic, payload, ...(headers && { headers }), id, time }));
    entries.set(stored, known);
  }
  return known[topicIndex]!;
}

/** The error to report for a record that is skipped. */
export function unreadable(stored: Stored & { readonly error: unknown }): Error {
  const message = `The entry ${idOf(stored)} cannot be decoded and was skipped; see the cause`;
  return new Error(message, { cause: stored.error });
}
