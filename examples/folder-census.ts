// Counts the files in a folder: one publisher walks it, and three subscribers read at their own pace.
// Run it with `npm start -- [folder]`.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { extname, resolve, sep } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { escapeSegment, PubSub, unescapeSegment } from 'millrace';

// A payload is a file's path, as bytes, because a name need not be valid UTF-8.
const bus = new PubSub<Buffer>();

/** Publishes each regular file under `file.<extension>`. Like `find`, it follows no symlink. */
async function walk(folder: Buffer): Promise<void> {
  const entries = await readdir(folder, { withFileTypes: true, encoding: 'buffer' }).catch(report);
  for (const entry of entries ?? []) {
    const path = Buffer.concat([folder, Buffer.from(sep), entry.name]);
    if (entry.isDirectory()) await walk(path);
    if (!entry.isFile()) continue;
    const extension = extname(entry.name.toString()) || '(none)';
    // This waits while a blocking subscriber is full, so the walk never runs far ahead.
    await bus.publish(`file.${escapeSegment(extension)}`, path);
  }
}

/** A pool is several loops over one subscription: each message goes to one of them. */
async function hashFiles(workers: number) {
  const files = bus.subscribe('file.*');
  const totals = { files: 0, bytes: 0, unreadable: 0, digests: new Set<string>() };
  async function work(): Promise<void> {
    for await (const { payload: path } of files) {
      try {
        const hash = createHash('sha256');
        const stream = createReadStream(path);
        for await (const chunk of stream) hash.update(chunk);
        totals.digests.add(hash.digest('hex'));
        totals.bytes += stream.bytesRead;
        totals.files++;
      } catch (error) {
        totals.unreadable++;
        report(error);
      }
    }
  }
  await Promise.all(Array.from({ length: workers }, work));
  return totals;
}

/** The wildcard matches every extension, and the topic tells which one it was. */
async function tallyExtensions() {
  const counts = new Map<string, number>();
  for await (const { topic } of bus.subscribe('file.*')) {
    const extension = unescapeSegment(topic.slice('file.'.length));
    counts.set(extension, (counts.get(extension) ?? 0) + 1);
  }
  return [...counts].sort(([, a], [, b]) => b - a);
}

/** Too slow to keep up, so it drops messages and holds nobody back. Every drop is counted. */
async function sampleSlowly() {
  const files = bus.subscribe('file.*', { bufferSize: 4, overflow: 'drop-oldest' });
  let seen = 0;
  for await (const _ of files) {
    seen++;
    await sleep(20);
  }
  return { seen, dropped: files.dropped };
}

function report(error: unknown): void {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}

// npm runs scripts in the package's folder, and keeps the one the user was in as INIT_CWD.
const argument = process.argv[2] ?? fileURLToPath(new URL('..', import.meta.url));
const root = resolve(process.env.INIT_CWD ?? '.', argument);

const subscribers = Promise.all([hashFiles(4), tallyExtensions(), sampleSlowly()]);
await walk(Buffer.from(root));
await bus.close(); // Each loop finishes its backlog and ends.
const [pool, tally, slow] = await subscribers;

const total = tally.reduce((sum, [, count]) => sum + count, 0);
const rows = tally.map(
  ([name, count]) => `\n${String(count).padStart(12)} ${JSON.stringify(name)}`,
);
console.log(`Census of ${root}
pool:  ${pool.files} hashed + ${pool.unreadable} unreadable, ${pool.bytes} bytes, ${pool.digests.size} distinct
slow:  ${slow.seen} seen + ${slow.dropped} dropped
tally: ${total} files, most often:${rows.slice(0, 10).join('')}`);
