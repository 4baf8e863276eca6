// A TCP relay on loopback, which stands for the network between a client and a real server.

import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** Clients connect to its `port` in place of the server's. */
export interface Relay extends AsyncDisposable {
  readonly port: number;
  /** How many links are open. */
  readonly links: number;
  /** How many connections it has refused, so that a spec can wait for a client's retry. */
  readonly refused: number;
  /** Resets every open link at both ends. Bytes on their way may be lost. */
  cut(): void;
  /** Resets each new connection as it arrives. Open links go on. */
  refuse(): void;
  /** Holds up every byte, on open links and new ones, and tells neither end. */
  silence(): void;
  /** Undoes `refuse` and `silence`. What was held up then arrives. */
  allow(): void;
  /** Sends new connections to another loopback port. Open links go on. */
  retarget(port: number): void;
  /** Cuts every link and frees the port. Harmless twice. */
  close(): Promise<void>;
}

function reset(socket: Socket): void {
  // A socket that is connecting would put the reset off, and one that is ending cannot send it.
  if (socket.connecting || socket.writableEnded) socket.destroy();
  else if (!socket.destroyed) socket.resetAndDestroy();
}

function flow([client, upstream]: Socket[]): void {
  client!.pipe(upstream!).pipe(client!);
}

/** Starts a relay to a loopback port. */
export async function startRelay(target: number): Promise<Relay> {
  const links = new Set<Socket[]>();
  const options = { allowHalfOpen: true, noDelay: true };
  let refusing = false;
  let refused = 0;
  let silent = false;

  const server = createServer(options, (client) => {
    if (refusing) {
      refused++;
      return reset(client.on('error', () => {}));
    }
    const upstream = connect({ ...options, port: target, host: '127.0.0.1' });
    const link = [client, upstream];
    links.add(link);
    if (!silent) flow(link);
    for (const socket of link) {
      socket.on('error', () => link.forEach(reset));
      socket.on('close', () => link.every(({ destroyed }) => destroyed) && links.delete(link));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  function cut(): void {
    for (const link of links) link.forEach(reset);
    links.clear();
  }

  function silence(): void {
    silent = true;
    for (const link of links) link.forEach((socket) => socket.unpipe().pause());
  }

  function allow(): void {
    if (silent) links.forEach(flow);
    refusing = silent = false;
  }

  async function close(): Promise<void> {
    cut();
    await new Promise((resolve) => server.close(resolve));
  }

  return {
    port: (server.address() as AddressInfo).port,
    get links() {
      return links.size;
    },
    get refused() {
      return refused;
    },
    cut,
    refuse: () => void (refusing = true),
    silence,
    allow,
    retarget: (port) => void (target = port),
    close,
    [Symbol.asyncDispose]: close,
  };
}
