// What a framework would do: check requests, read JSON, and turn errors into answers.
import type { IncomingMessage, ServerResponse } from 'node:http';

const MAX_BODY_BYTES = 4096;
/** Any port, since a proxy or a tunnel may stand in front. */
const LOOPBACK = /^(127\.0\.0\.1|localhost)(:\d+)?$/i;
const POLICY = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/** The client's fault. The message is for the client. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Sets the headers of every answer, refuses other sites, and gives the request's URL. */
export function admit(req: IncomingMessage, res: ServerResponse): URL {
  res.setHeader('content-security-policy', POLICY);
  res.setHeader('x-content-type-options', 'nosniff');
  res.setHeader('cache-control', 'no-store');
  // Binding to loopback does not keep out the user's own browser. Any site can post here, or point
  // its own name at 127.0.0.1 and read the answers too.
  const { host = '', origin = `http://${host}` } = req.headers;
  if (!LOOPBACK.test(host)) throw new Refusal(403, 'The Host must be 127.0.0.1 or localhost');
  if (origin !== `http://${host}`) throw new Refusal(403, 'Requests from other sites are refused');
  if (!req.url?.startsWith('/')) throw new Refusal(400, 'The path must begin with /');
  return new URL(`http://localhost${req.url}`);
}

/** Reads a JSON object. One that is too large is refused without waiting for its end. */
export async function readJson(req: IncomingMessage): Promise<Record<string, unknown>> {
  if (!/^application\/json\s*(;|$)/i.test(req.headers['content-type'] ?? '')) {
    throw new Refusal(415, 'The Content-Type must be application/json');
  }
  checkSize(Number(req.headers['content-length'] ?? 0));
  let bytes = Buffer.alloc(0);
  for await (const chunk of req.iterator({ destroyOnReturn: false })) {
    bytes = Buffer.concat([bytes, chunk as Buffer]);
    checkSize(bytes.length);
  }
  let body: unknown;
  try {
    body = JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch (error) {
    throw new Refusal(400, `The body is not valid JSON: ${(error as Error).message}`);
  }
  if (body instanceof Object && !Array.isArray(body)) return body as Record<string, unknown>;
  throw new Refusal(400, 'The body must be a JSON object');
}

function checkSize(bytes: number): void {
  if (bytes > MAX_BODY_BYTES) throw new Refusal(413, `The body is over ${MAX_BODY_BYTES} bytes`);
}

/** Accepts text that is neither blank nor too long, and changes nothing in it. */
export function checkText(name: string, value: unknown, limit: number): string {
  if (typeof value === 'string' && value.trim() !== '' && value.length <= limit) return value;
  throw new Refusal(400, `The ${name} must be 1 to ${limit} characters, and not blank`);
}

/** Answers with a value as JSON. */
export function sendJson(res: ServerResponse, status: number, value: unknown): void {
  res.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(value));
}

/** Answers a request that failed. */
export function refuse(req: IncomingMessage, res: ServerResponse, error: unknown): void {
  // Discarded, since closing on a client that is still sending could cost it the answer.
  req.resume();
  if (error instanceof Refusal) return sendJson(res, error.status, { error: error.message });
  // A client that left halfway through its request is no fault of the server's.
  if (error === req.errored) return;
  console.error(error);
  if (res.headersSent) res.destroy();
  else sendJson(res, 500, { error: 'The server failed; its console has the cause' });
}
