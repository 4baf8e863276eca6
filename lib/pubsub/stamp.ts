import { checkType } from '../channel/checks.js';

/** Makes ids that differ from those of any other bus: a random prefix and a count. */
export function idMaker(): () => string {
  const words = crypto.getRandomValues(new Uint32Array(3));
  const prefix = Array.from(words, (word) => word.toString(36).padStart(7, '0')).join('');
  let count = 0;
  return () => `${prefix}-${++count}`;
}

/** The maker of message ids that the `stamp` option asks for. */
export function stampOf(stamp: boolean | (() => string)): (() => string) | undefined {
  if (typeof stamp === 'boolean') return stamp ? idMaker() : undefined;
  checkType('stamp', typeof stamp === 'function', 'true, false or a function');
  return () => {
    const id = stamp();
    checkType('What stamp returns', typeof id === 'string', 'a string');
    return id;
  };
}
