import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';

const repository = fileURLToPath(new URL('../..', import.meta.url));

// Root reads any file, so it runs the example without that right.
const asOrdinaryUser =
  process.getuid?.() === 0 ? ['setpriv', '--bounding-set=-dac_override,-dac_read_search'] : [];

let folder: string;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'millrace-census-'));
});
afterEach(() => rmSync(folder, { recursive: true }));

/** Runs `npm start -- argument` as if typed in the test's folder. */
function census(argument: string, prefix: string[] = []) {
  const [command, ...rest] = [...prefix, 'npm', '--prefix', repository, 'start', '--', argument];
  const run = spawnSync(command, rest, { cwd: folder, encoding: 'utf8', timeout: 25_000 });
  if (run.error) throw run.error;
  const figure = (label: string) => Number(new RegExp(`(\\d+) ${label}`).exec(run.stdout)?.[1]);
  const rows = [...run.stdout.matchAll(/^ +(\d+) (".*")$/gm)];
  const tally = Object.fromEntries(rows.map((row) => [JSON.parse(row[2]!), Number(row[1])]));
  return { ...run, figure, tally };
}

function find(...rest: string[]): Buffer {
  return execFileSync('find', [folder, '-type', 'f', ...rest]);
}

function countWithFind(...tests: string[]): number {
  return find(...tests, '-print0').filter((byte) => byte === 0).length;
}

describe('the folder census', () => {
  it('agrees with find on a tree with odd names and symlinks', () => {
    mkdirSync(join(folder, 'a.dir/empty'), { recursive: true });
    for (let index = 0; index < 300; index++) {
      writeFileSync(join(folder, 'a.dir', `${index}.ts`), `content ${index % 100}`);
    }
    const odd = ['Makefile', '.hidden', 'dot.', 'a.*', 'a.>', 'a.x\ny', 'a.日本 語', 'a.%2E'];
    for (const name of [...odd, `a.${'*'.repeat(250)}`]) writeFileSync(join(folder, name), '');
    if (process.platform === 'linux') {
      const notUtf8 = Buffer.concat([Buffer.from(`${folder}/`), Buffer.from('é.ts', 'latin1')]);
      writeFileSync(notUtf8, '');
    }
    symlinkSync('Makefile', join(folder, 'link.ts'));
    symlinkSync('.', join(folder, 'loop'));
    symlinkSync('nowhere', join(folder, 'dangling'));
    execFileSync('mkfifo', [join(folder, 'pipe')]);

    const { status, stderr, figure, tally } = census(folder);

    const files = countWithFind();
    expect(status, stderr).toBe(0);
    expect(figure('files')).toBe(files);
    expect(figure('hashed')).toBe(files);
    expect(figure('seen') + figure('dropped')).toBe(files);
    expect(figure('dropped')).toBeGreaterThan(0);
    expect(figure('bytes')).toBe(find('-exec', 'cat', '{}', '+').length);
    expect(figure('distinct')).toBe(101);
    expect(tally).toEqual({
      '.ts': countWithFind('-name', '*.ts'),
      '(none)': 2,
      '.': 1,
      '.*': 1,
      '.>': 1,
      '.x\ny': 1,
      '.日本 語': 1,
      '.%2E': 1,
      [`.${'*'.repeat(250)}`]: 1,
    });
  });

  it('takes a relative folder from where the command was typed', () => {
    mkdirSync(join(folder, 'spec'));
    writeFileSync(join(folder, 'spec/only.txt'), 'one');
    expect(census('spec')).toMatchObject({ status: 0, tally: { '.txt': 1 } });
  });

  it('names what it cannot read, counts the rest and fails', () => {
    writeFileSync(join(folder, 'open.txt'), 'open');
    writeFileSync(join(folder, 'locked.txt'), 'locked', { mode: 0 });
    mkdirSync(join(folder, 'vault'), { mode: 0 });

    const { status, stderr, figure } = census(folder, asOrdinaryUser);
    chmodSync(join(folder, 'vault'), 0o700);

    expect(status).toBe(1);
    expect(stderr).toMatch(/permission denied.*locked\.txt/);
    expect(stderr).toMatch(/permission denied.*vault/);
    expect(['files', 'hashed', 'unreadable', 'bytes'].map(figure)).toEqual([2, 1, 1, 4]);
  });

  it('names a missing folder and fails, without a stack trace', () => {
    const { status, stderr } = census('missing');
    expect(status).toBe(1);
    expect(stderr).toMatch(/no such file or directory.*missing/);
    expect(stderr).not.toMatch(/^\s+at /m);
  });
});
