import { checkObject, checkType } from '../channel/checks.js';

const MAX_LENGTH = 100;

/** Options of everything that uses a broker. */
export interface PrefixOptions {
  /** Keeps one application apart from all others on the broker. Any text; `'millrace'` by default. */
  prefix?: string | undefined;
}

/** The checked prefix. */
export function prefixOf(options: PrefixOptions): string {
  checkObject('options', options);
  const { prefix = 'millrace' } = options;
  checkType('prefix', typeof prefix === 'string', 'a string');
  if (prefix.length > 0 && prefix.length <= MAX_LENGTH) return prefix;
  throw new RangeError(`prefix must have 1 to ${MAX_LENGTH} characters, not ${prefix.length}`);
}

/**
 * Writes each UTF-16 unit that `unsafe` matches as `%` and four hex digits. It must be global and
 * match `%`: then no two names come out alike, and none holds a character that ends a prefix.
 */
export function escapeName(name: string, unsafe: RegExp): string {
  return name.replace(unsafe, (unit) => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
