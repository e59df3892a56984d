import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';

export const manifest = readJson('package.json');

export function readJson(file) {
  return JSON.parse(readFileSync(file, 'utf8'));
}

export function writeManifest(folder, fields) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, ...fields }));
}

/** `npm run` puts the checkout's tools on the PATH, where they would hide one that an install lacks. */
export function environment(variables = {}) {
  const folders = process.env.PATH.split(delimiter).filter((folder) => !folder.includes('node_modules'));
  return { ...process.env, ...variables, PATH: [variables.PATH ?? [], folders].flat().join(delimiter) };
}

/** Gives what the command printed. */
export async function run(cwd, [command, ...args], variables) {
  const env = environment(variables);
  return (await promisify(execFile)(command, args, { cwd, env, maxBuffer: 2 ** 26 })).stdout;
}

export function install(folder, args) {
  // In a folder that is reused, npm would keep an earlier build of the same version.
  rmSync(join(folder, 'node_modules', manifest.name), { recursive: true, force: true });
  return run(folder, [
    'npm',
    'install',
    '--prefer-offline',
    '--no-audit',
    '--no-fund',
    '--loglevel=error',
    ...args,
  ]);
}
