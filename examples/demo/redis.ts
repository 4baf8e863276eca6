// The demo's connection to Redis. Its URL may hold a password, so only the host is ever printed.
import { abortable } from 'abort-controller-x';
import type { LogStore } from 'millrace/log';
import { redisStore } from 'millrace/redis';
import { createClient, ErrorReply } from 'redis';

const CONNECT_TIMEOUT = 5000;
const RETRY_DELAY = 500;

/** A store, and the means to end its connection. Closing it is harmless twice. */
export interface Redis {
  readonly store: LogStore;
  close(): void;
}

function hostOf(url: string): string {
  if (URL.canParse(url)) {
    const { protocol, host, pathname, search, hash } = new URL(url);
    // After an unescaped `/`, `?` or `#` in a password, what is taken for the host is part of it.
    const plain = /^(\/\d*)?$/.test(pathname + search + hash);
    if (/^rediss?:$/.test(protocol) && host !== '' && plain) return host;
  }
  throw new Error('--redis takes a URL such as redis://HOST:PORT, with any password URL-encoded');
}

function causeOf(error: unknown): string {
  const { name, message, code } = error as NodeJS.ErrnoException;
  // The rest of a refusal may quote the command, and the first command holds the password.
  if (error instanceof ErrorReply) return `it answered ${message.split(' ')[0]}`;
  if (name === 'TimeoutError') return `no answer in ${CONNECT_TIMEOUT} ms`;
  return code ?? message;
}

/** Fails unless the first attempt connects. After that it reconnects for as long as it is open. */
export async function connectRedis(url: string): Promise<Redis> {
  const host = hostOf(url);
  let state: 'starting' | 'up' | 'down' = 'starting';
  const client = createClient({
    url,
    socket: { reconnectStrategy: () => state !== 'starting' && RETRY_DELAY },
    // A post during an outage is refused at once, and the page keeps its text.
    disableOfflineQueue: true,
  });
  client.on('ready', () => {
    if (state === 'down') console.error(`Redis at ${host} is back`);
    state = 'up';
  });
  client.on('error', (error) => {
    if (state !== 'up' || client.isReady) return;
    state = 'down';
    console.error(`Lost Redis at ${host} (${causeOf(error)}); trying again`);
  });
  const close = (): void => {
    if (client.isOpen) client.destroy();
  };
  try {
    await abortable(AbortSignal.timeout(CONNECT_TIMEOUT), client.connect());
  } catch (error) {
    close();
    // oxlint-disable-next-line preserve-caught-error -- the cause may hold the password
    throw new Error(`Cannot connect to Redis at ${host} (${causeOf(error)})`);
  }
  return { store: redisStore(client, { prefix: 'millrace-demo' }), close };
}
