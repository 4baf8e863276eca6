import { checkType } from '../channel/checks.js';

const MAX_LENGTH = 100;

/** Accepts the name of a log or a consumer. A store encodes what its broker would not take. */
export function checkName(what: string, name: unknown): void {
  checkType(what, typeof name === 'string', 'a string');
  if (name.length > 0 && name.length <= MAX_LENGTH) return;
  throw new RangeError(`${what} must have 1 to ${MAX_LENGTH} characters, not ${name.length}`);
}
