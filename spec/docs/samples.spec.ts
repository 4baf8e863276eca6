import { execFile, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { pages, repository } from './pages.js';

const samples = pages.flatMap(({ path, text }) =>
  [...text.matchAll(/^ *```(?:ts|typescript)\b.*\n([^]*?)^ *```/gm)].map((block) => {
    const line = text.slice(0, block.index).split('\n').length;
    const code = block[1]!;
    return { place: `${path}:${line}`, name: `${path.replace(/\W/g, '-')}-${line}`, line, code };
  }),
);

/** What a sample's closing `// Prints:` comment promises, if it has one. */
function promisedOutput(code: string): string | undefined {
  const start = code.indexOf('// Prints:');
  if (start === -1) return undefined;
  return code
    .slice(start + '// Prints:'.length)
    .replace(/^ *\/\/ ?/gm, '')
    .trim();
}

const anyOutput: unknown = expect.any(String);

let project: string;
let compiler: { status: number | null; stdout: string; stderr: string };

// One compilation emits the samples and the library, so each sample then runs on plain Node.
// The project is inside the checkout, where samples find the development dependencies.
beforeAll(() => {
  mkdirSync(join(repository, 'build'), { recursive: true });
  project = mkdtempSync(join(repository, 'build', 'samples-'));
  const write = (name: string, text: string) => writeFileSync(join(project, name), text);

  // The padding makes the line in an error the line in the page.
  for (const { name, line, code } of samples) write(`${name}.ts`, '\n'.repeat(line) + code);
  write(
    'package.json',
    JSON.stringify({
      name: 'millrace',
      type: 'module',
      exports: { '.': './out/lib/index.js', './*': './out/lib/*/index.js' },
    }),
  );
  write(
    'tsconfig.json',
    JSON.stringify({
      extends: '../../tsconfig.json',
      compilerOptions: { noEmit: false, rootDir: '../..', outDir: 'out' },
      include: ['*.ts'],
    }),
  );
  compiler = spawnSync(join(repository, 'node_modules/.bin/tsc'), {
    cwd: project,
    encoding: 'utf8',
  });
});

afterAll(() => rmSync(project, { recursive: true }));

describe('the samples in the docs', () => {
  it('compile under the strict settings of the project', () => {
    expect(samples).not.toHaveLength(0);
    expect(compiler.stdout + compiler.stderr).toBe('');
    expect(compiler.status).toBe(0);
  });

  it.concurrent.for(samples)(
    '$place ends by itself and prints what it says',
    async ({ name, code }) => {
      const program = join(project, 'out', relative(repository, project), `${name}.js`);
      // This rejects on an exit code other than 0, and on the timeout.
      const { stdout } = await promisify(execFile)(process.execPath, [program], {
        cwd: project,
        env: { ...process.env, FORCE_COLOR: '0' },
        timeout: 20_000,
        killSignal: 'SIGKILL',
      });
      expect(stdout.trim()).toEqual(promisedOutput(code) ?? anyOutput);
    },
  );
});
