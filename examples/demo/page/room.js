// Follows one room: its history first, then a stream that begins exactly where that ended.

const RETRY_DELAY = 500;

export class Room {
  #view;
  /** The id that the view is complete up to. Undefined while it needs the history. */
  #lastId;
  /** Aborting it ends whatever is under way: the fetch, the stream or the wait to try again. */
  #attempt = new AbortController();
  /** Whether a stream has been lost or cut since the history was loaded. */
  #interrupted = false;

  /** `view` is told of `status`, `history`, `message`, `position` and `reset`. */
  constructor(name, view) {
    this.name = name;
    this.#view = view;
  }

  connect() {
    this.disconnect();
    this.#attempt = new AbortController();
    const { signal } = this.#attempt;
    this.#view.status('connecting');
    this.#follow(signal).catch(() => this.#retry(signal));
  }

  disconnect() {
    this.#attempt.abort();
    this.#interrupted = true;
  }

  /** Rejects with the server's reason. The message itself comes back through the stream. */
  async send(message) {
    await request(this.#url('messages'), {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(message),
      signal: AbortSignal.timeout(10_000),
    });
  }

  async #follow(signal) {
    if (this.#lastId === undefined) {
      const response = await request(this.#url('messages'), { signal });
      const { messages, lastId } = await response.json();
      signal.throwIfAborted();
      this.#interrupted = false;
      this.#view.history(messages);
      this.#moveTo(lastId);
    }
    // A new EventSource cannot set Last-Event-ID, so the first id goes in the query. When the
    // browser reconnects by itself it sends the header, which the server prefers.
    const source = new EventSource(this.#url('events', { lastEventId: this.#lastId }));
    signal.addEventListener('abort', () => source.close());
    let resumedAt = 0;
    source.addEventListener('open', () => {
      // On loopback the page and the server have one clock.
      if (this.#interrupted) resumedAt = Date.now();
      this.#view.status('live');
    });
    source.addEventListener('message', ({ data, lastEventId }) => {
      const { payload } = JSON.parse(data);
      this.#view.message(payload, payload.time < resumedAt);
      this.#moveTo(lastEventId);
    });
    source.addEventListener('reset', () => {
      this.#lastId = undefined;
      this.#view.reset();
      this.connect();
    });
    source.addEventListener('error', () => {
      this.#interrupted = true;
      this.#view.status('connecting');
      // The browser retries a lost connection, but gives up on an answer such as a proxy's 502.
      if (source.readyState === EventSource.CLOSED) this.#retry(signal);
    });
  }

  #retry(signal) {
    setTimeout(() => signal.aborted || this.connect(), RETRY_DELAY);
  }

  #moveTo(id) {
    this.#lastId = id;
    this.#view.position(id);
  }

  #url(path, query) {
    return `${path}?${new URLSearchParams({ room: this.name, ...query })}`;
  }
}

async function request(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Error('The server did not answer');
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  throw new Error(error ?? `The server answered ${response.status}`);
}
