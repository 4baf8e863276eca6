import { checkObject } from '../channel/checks.js';
import { checkName } from '../encoding/names.js';

/** Options of a transport or a store on a broker. */
export interface BrokerOptions {
  /** Keeps one application apart from all others on the broker. Any text; `'millrace'` by default. */
  prefix?: string | undefined;
}

/** The checked prefix. */
export function prefixOf(options: BrokerOptions): string {
  checkObject('options', options);
  const { prefix = 'millrace' } = options;
  return checkName('prefix', prefix);
}
