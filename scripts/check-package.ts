// Checks the package as a user gets it: packed, installed outside the checkout, loaded and typed.
// The tarball holds the working tree; the git install holds the last commit.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, posix, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { loadEntries, refusePackages, useCore } from './consumer-programs.js';

interface Manifest {
  name: string;
  version: string;
  exports: Record<string, unknown>;
  peerDependencies?: Record<string, string>;
}

const repository = fileURLToPath(new URL('..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'millrace-package-'));

function readManifest(folder: string): Manifest {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
}

function run(cwd: string, command: string, ...rest: string[]): void {
  execFileSync(command, rest, { cwd, stdio: 'inherit' });
}

function tool(name: string): string {
  return join(repository, 'node_modules', '.bin', name);
}

function install(project: string, ...packages: string[]): void {
  run(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages);
}

/** Compiles with the package's own declarations checked too, and only the given ambient types. */
function compile(project: string, files: string[], types: string[]): void {
  const compilerOptions = {
    strict: true,
    skipLibCheck: false,
    target: 'es2022',
    module: 'nodenext',
    types,
    typeRoots: [join(repository, 'node_modules', '@types')],
  };
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }));
  run(project, tool('tsc'));
}

function checkInstall(label: string, source: string): void {
  console.log(`\nInstalling from ${label}`);
  const project = join(scratch, label);
  const write = (name: string, text: string) => writeFileSync(join(project, name), text);
  mkdirSync(project);
  write('package.json', '{ "private": true }');
  install(project, source);

  // The core goes first, while the optional peers are absent.
  write('refuse-packages.mjs', refusePackages);
  run(project, 'node', 'refuse-packages.mjs');
  write('use-core.mts', useCore);
  compile(project, ['use-core.mts'], []);
  run(project, 'node', 'use-core.mjs');
  console.log('The core imports no package, and a typed program runs on it');

  const { name, exports, peerDependencies } = readManifest(join(project, 'node_modules/millrace'));
  const peers = Object.entries(peerDependencies ?? {}).map(([peer, range]) => `${peer}@${range}`);
  if (peers.length > 0) install(project, ...peers);

  const entries = Object.keys(exports)
    .filter((subpath) => !subpath.endsWith('.json'))
    .map((subpath) => posix.join(name, subpath));
  write('load-entries.cjs', loadEntries);
  run(project, 'node', 'load-entries.cjs', ...entries);

  const reexports = entries.map((entry, index) => `export * as entry${index} from '${entry}';\n`);
  write('entries.mts', reexports.join(''));
  write('entries.cts', reexports.join(''));
  compile(project, ['entries.mts', 'entries.cts'], ['node']);
  console.log(`Loaded and typed by import and by require: ${entries.join(', ')}`);
}

try {
  const { name, version } = readManifest(repository);
  const tarball = join(scratch, `${name}-${version}.tgz`);
  run(repository, 'npm', 'pack', '--loglevel=warn', '--pack-destination', scratch);
  run(scratch, tool('publint'), 'run', tarball, '--strict');
  run(scratch, tool('attw'), tarball, '--profile', 'esm-only');
  checkInstall('tarball', tarball);
  checkInstall('git', `git+${pathToFileURL(resolve(repository)).href}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
