// Gets the package into a project of its own, the way a user would.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const repository = fileURLToPath(new URL('../..', import.meta.url));

function output(cwd: string, command: string, ...rest: string[]): string {
  return execFileSync(command, rest, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 2] });
}

/** Packs the working tree into `folder`. It packs a copy, since packing rebuilds `dist/`. */
export function pack(folder: string): string {
  const copy = join(folder, 'tree');
  const listing = output(repository, 'git', 'ls-files', '-z', '-co', '--exclude-standard');
  for (const file of listing.split('\0')) {
    const source = join(repository, file);
    if (file !== '' && existsSync(source)) cpSync(source, join(copy, file));
  }
  symlinkSync(join(repository, 'node_modules'), join(copy, 'node_modules'));
  const printed = output(copy, 'npm', 'pack', '--loglevel=warn', '--pack-destination', folder);
  return join(folder, printed.trim().split('\n').at(-1)!);
}

/** Installs packages in `project`, which is made if it is not there. */
export function install(project: string, ...packages: string[]): void {
  const manifest = join(project, 'package.json');
  mkdirSync(project, { recursive: true });
  if (!existsSync(manifest)) writeFileSync(manifest, '{ "private": true }');
  output(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages);
}
