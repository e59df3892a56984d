// Checks the package as users get it: linted as a tarball, then installed into applications outside the checkout.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import pg from 'pg';
import { startPostgres } from './postgres/server.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const { name, peerDependencies } = readJson('package.json');
const locked = readJson('package-lock.json').packages;
const needed = [
  ...Object.keys(peerDependencies).filter((peer) => peer !== '@nestjs/swagger'),
  '@nestjs/platform-express',
  '@types/node',
  'typescript',
];

const scratch = mkdtempSync(join(tmpdir(), 'resources-package-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
const server = await startPostgres({ settings: { fsync: 'off' } });
process.on('exit', server.stop);

await run(root, 'npm', 'pack', '--pack-destination', scratch);
const tarball = join(scratch, `${name}-${readJson('package.json').version}.tgz`);
const results = await Promise.all([
  check('publint', () => run(root, 'npx', 'publint', '--strict', tarball)),
  // The package is ESM on purpose, and the applications below prove that `require` loads it.
  check('attw', () => run(root, 'npx', 'attw', tarball, '--ignore-rules', 'cjs-resolves-to-esm')),
  check('tarball', () => tryInApplication('tarball', tarball)),
  check('tarball on Nest 11', () => tryInApplication('nest11', tarball, { nest: '11' })),
  check('git URL', async () => tryInApplication('git', await snapshotRepository())),
]);
process.exitCode = results.every(Boolean) ? 0 : 1;

async function check(title, work) {
  try {
    await work();
    console.log(`ok      ${title}`);
    return true;
  } catch (error) {
    console.error(`FAILED  ${title}\n${error.message}\n${error.stdout ?? ''}`);
    return false;
  }
}

/** Installs the package from `source`, then compiles and runs the story as ES modules and as CommonJS. */
async function tryInApplication(label, source, { nest } = {}) {
  const app = join(scratch, label);
  const versionOf = (dependency) =>
    (dependency.startsWith('@nestjs/') && nest) || locked[`node_modules/${dependency}`].version;
  const dependencies = Object.fromEntries(needed.map((dependency) => [dependency, versionOf(dependency)]));
  writeManifest(app, { dependencies: { ...dependencies, [name]: source } });
  await run(app, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund');
  if (existsSync(join(app, 'node_modules/@nestjs/swagger')))
    throw new Error('@nestjs/swagger is optional, but it was installed.');

  for (const type of ['module', 'commonjs']) {
    const project = join(app, type);
    cpSync(join(root, 'scripts/package-check'), project, { recursive: true });
    writeManifest(project, { type });
    await run(project, 'node', '../node_modules/typescript/bin/tsc');
    await run(project, 'node', 'dist/main.js', await createDatabase(`${label}_${type}`));
  }
}

/** npm installs a commit, so the working tree is committed to a repository of its own. */
async function snapshotRepository() {
  const repository = join(scratch, 'repository');
  const files = await run(root, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0'))
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(repository, file));
  const settings = ['user.name=check', 'user.email=check@example.com', 'commit.gpgsign=false'];
  const git = (...args) => run(repository, 'git', ...settings.flatMap((setting) => ['-c', setting]), ...args);
  await git('init');
  await git('add', '.');
  await git('commit', '-m', 'Snapshot');
  return `git+${pathToFileURL(repository)}`;
}

async function createDatabase(database) {
  const client = new pg.Client(server.url);
  await client.connect();
  await client.query(`CREATE DATABASE ${client.escapeIdentifier(database)}`).finally(() => client.end());
  return new URL(database, server.url).href;
}

async function run(cwd, command, ...args) {
  return (await promisify(execFile)(command, args, { cwd, env: usersEnvironment() })).stdout;
}

/** `npm run` puts the checkout's tools on the PATH, where they would hide one that an install lacks. */
function usersEnvironment() {
  const folders = process.env.PATH.split(delimiter).filter((folder) => !folder.includes('node_modules'));
  return { ...process.env, PATH: folders.join(delimiter) };
}

function readJson(file) {
  return JSON.parse(readFileSync(join(root, file), 'utf8'));
}

function writeManifest(folder, manifest) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, ...manifest }));
}
