import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { range } from '../support/stepping.js';

const repository = fileURLToPath(new URL('../..', import.meta.url));

let folder: string;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'millrace-gzip-'));
});
afterEach(() => rmSync(folder, { recursive: true }));

function gzipLines(...names: string[]) {
  const paths = names.map((name) => join(folder, name));
  return spawnSync(process.execPath, ['--import', 'tsx', 'examples/gzip-lines.ts', ...paths], {
    cwd: repository,
    encoding: 'utf8',
    timeout: 25_000,
  });
}

describe('the gzip example', () => {
  it.each([0, 5000])('writes %i lines in order, each after its digest', (count) => {
    const lines = range(count).map((index) => '日本 '.repeat(index % 50) + String(index));
    writeFileSync(join(folder, 'in'), lines.join('\n'));

    const { status, stdout, stderr } = gzipLines('in', 'out');

    expect(status, stderr).toBe(0);
    expect(stdout).toMatch(new RegExp(`^${count} lines`));
    expect(gunzipSync(readFileSync(join(folder, 'out'))).toString()).toBe(
      lines.map((line) => `${createHash('sha256').update(line).digest('hex')} ${line}\n`).join(''),
    );
  });

  it.each([
    { names: [], cause: /^Usage/ },
    { names: ['missing', 'out'], cause: /no such file.*missing/ },
    { names: ['.', 'out'], cause: /EISDIR/ },
    { names: ['in', 'in'], cause: /already exists/ },
  ])('fails on $names with the cause and no stack trace', ({ names, cause }) => {
    writeFileSync(join(folder, 'in'), 'kept');
    const { status, stderr } = gzipLines(...names);
    expect(status).toBe(1);
    expect(stderr).toMatch(cause);
    expect(stderr).not.toMatch(/^\s+at /m);
    expect(readFileSync(join(folder, 'in'), 'utf8')).toBe('kept');
  });
});
