// Puts each line's SHA-256 in front of it and gzips the result, in memory that does not grow with
// the file. Run it with `npx tsx examples/gzip-lines.ts input.txt output.gz`.
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { batch, map } from 'millrace/pipeline';

/** Node hashes on its thread pool, so several calls run side by side. */
async function withDigest(line: string): Promise<string> {
  const digest = await crypto.subtle.digest('SHA-256', Buffer.from(line));
  return `${Buffer.from(digest).toString('hex')} ${line}\n`;
}

async function gzipLines(inputPath: string, outputPath: string): Promise<number> {
  const input = await open(inputPath);
  const output = await open(outputPath, 'wx'); // Never over a file that exists.
  let count = 0;

  // Each step waits for the one after it, so a slow disk slows the reading.
  const lines = map(input.readLines(), withDigest, { concurrency: 8 });
  const chunks = map(batch(lines, { size: 256 }), (group) => {
    count += group.length;
    return group.join('');
  });
  await pipeline(chunks, createGzip(), output.createWriteStream());
  return count;
}

const [input, output] = process.argv.slice(2);
try {
  if (!input || !output) throw new Error('Usage: gzip-lines.ts INPUT OUTPUT');
  const count = await gzipLines(input, output);
  const peak = Math.round(process.resourceUsage().maxRSS / 1024);
  console.log(`${count} lines, peak memory ${peak} MiB`);
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
