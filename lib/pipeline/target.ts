import { Channel } from '../channel/channel.js';
import { checkType } from '../channel/checks.js';
import type { Core } from '../channel/core.js';
import { CORE } from '../channel/receiver.js';
import type { SendChannel } from '../channel/types.js';

/** The core of the channel that a pipeline ends in. Throws for anything but a `Channel`. */
export function targetCore<T>(channel: SendChannel<T>): Core<T> {
  checkType('channel', channel instanceof Channel, 'a Channel');
  return (channel as Channel<T>)[CORE];
}
