import { checkType } from '../channel/checks.js';
import type { LogRecord } from '../log/store.js';
import type { Format, FormatOptions } from './format.js';
import type { PrefixOptions } from './prefix.js';

/** Options of a log store on a broker. */
export interface StoreOptions extends PrefixOptions, FormatOptions {}

/** Reads what `format.encode(record, record.payload)` wrote to a shared store. Never throws. */
export function decodeRecord(
  format: Format,
  bytes: Uint8Array,
): { record: LogRecord } | { error: unknown } {
  try {
    const frame = format.split(bytes);
    const { topics, headers, time } = frame.head;
    checkType('Its "time"', time !== undefined, 'a number');
    return { record: { topics, payload: format.payloadOf(frame), headers, time } };
  } catch (error) {
    return { error };
  }
}
