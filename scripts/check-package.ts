// Checks the package as a user gets it: packed, installed outside the checkout, loaded and typed.
// The tarball holds the working tree; the git install holds the last commit.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, posix, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { loadEntries, refusePackages, useBrokers, useCore } from './consumer-programs.js';
import { install, pack, repository } from './runtimes/packing.js';

interface Manifest {
  name: string;
  exports: Record<string, unknown>;
  peerDependencies: Record<string, string>;
  devDependencies: Record<string, string>;
}

/** The entries whose types may name an optional peer. */
const BROKER_ENTRIES = ['millrace/redis', 'millrace/nats'];
/** The entries whose types need no ambient ones, and so suit a project for browsers. */
const PORTABLE_ENTRIES = ['millrace', 'millrace/pipeline', 'millrace/log', 'millrace/bridge'];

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

/** Loads and type-checks entries, by import and by require. */
function checkEntries(project: string, entries: string[], types: string[]): void {
  writeFileSync(join(project, 'load-entries.cjs'), loadEntries);
  run(project, 'node', 'load-entries.cjs', ...entries);
  const files = ['entries.mts', 'entries.cts'];
  const reexports = entries.map((entry, index) => `export * as entry${index} from '${entry}';\n`);
  for (const file of files) writeFileSync(join(project, file), reexports.join(''));
  compile(project, files, types);
}

function checkInstall(label: string, source: string): void {
  console.log(`\nInstalling from ${label}`);
  const project = join(scratch, label);
  const write = (name: string, text: string) => writeFileSync(join(project, name), text);
  install(project, source);

  write('refuse-packages.mjs', refusePackages);
  run(project, 'node', 'refuse-packages.mjs');
  write('use-core.mts', useCore);
  compile(project, ['use-core.mts'], []);
  run(project, 'node', 'use-core.mjs');
  console.log('The core imports no package, and a typed program runs on it');

  const manifest = readManifest(join(project, 'node_modules/millrace'));
  const entries = Object.keys(manifest.exports)
    .filter((subpath) => !subpath.endsWith('.json'))
    .map((subpath) => posix.join(manifest.name, subpath));
  const peers = Object.keys(manifest.peerDependencies);
  for (const peer of peers) {
    const installed = existsSync(join(project, 'node_modules', peer));
    if (installed) throw new Error(`${peer} must be optional, but came with the package`);
  }

  checkEntries(project, PORTABLE_ENTRIES, []);
  console.log(`Loaded and typed with no peer and no @types/node: ${PORTABLE_ENTRIES.join(', ')}`);
  const peerless = entries.filter((entry) => !BROKER_ENTRIES.includes(entry));
  checkEntries(project, peerless, ['node']);
  console.log(`Loaded and typed with no peer: ${peerless.join(', ')}`);

  // As the specs have them: the two NATS packages must be of one version, which no range ensures.
  const clients = peers.map((peer) => `${peer}@${manifest.devDependencies[peer]}`);
  install(project, '--save-exact', ...clients);
  checkEntries(project, entries, ['node']);
  write('use-brokers.mts', useBrokers);
  compile(project, ['use-brokers.mts'], ['node']);
  console.log(`Loaded and typed with ${clients.join(', ')}: ${entries.join(', ')}`);
}

try {
  const tarball = pack(scratch);
  run(scratch, tool('publint'), 'run', tarball, '--strict');
  run(scratch, tool('attw'), tarball, '--profile', 'esm-only');
  checkInstall('tarball', tarball);
  checkInstall('git', `git+${pathToFileURL(resolve(repository)).href}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
