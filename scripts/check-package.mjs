// Checks the package as users get it: linted as a tarball, then installed into applications outside the checkout.
// Arguments choose checks by a part of their title. PACKAGE_CHECK_FOLDER keeps the installs for the next run.
import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import pg from 'pg';
import { copyCheckout } from './matrix/run.mjs';
import {
  lockedVersions,
  lowestVersions,
  openApiOf,
  tryInBareApplication,
} from './package-check/bare-application.mjs';
import { tryBundles } from './package-check/bundles.mjs';
import { tryNpmStart, tryNpmTest } from './package-check/shop.mjs';
import { tryInStockProject } from './package-check/stock-project.mjs';
import { manifest, run } from './package-check/tools.mjs';
import { followTutorial } from './package-check/tutorial.mjs';
import { serverAccount } from './postgres/account.mjs';
import { startPostgres } from './postgres/server.mjs';

const kept = process.env.PACKAGE_CHECK_FOLDER;
const scratch = kept ? resolve(kept) : mkdtempSync(join(tmpdir(), 'resources-package-'));
const tarball = join(scratch, `${manifest.name}-${manifest.version}.tgz`);
let databases = 0;
let reference;

// Without these, `nest new` 12 adds a telemetry module and fetches files for coding agents.
const noExtras = ['--no-observe', '--skip-skills'];

const checks = {
  // The longest goes first, so that the others run beside it.
  'tutorial, and nest new 12, ES modules': async (place) =>
    tryInStockProject(place, tarball, {
      nest: 12,
      flags: noExtras,
      donor: await followTutorial(place, tarball),
    }),
  publint: () => run('.', ['npx', 'publint', '--strict', tarball]),
  attw: () => run('.', ['npx', 'attw', tarball]),
  'npm start as an ordinary user': () => tryNpmStart({ isOrdinary: true }),
  'npm test as an ordinary user': () => tryNpmTest({ isOrdinary: true }),
  ...(serverAccount && {
    'npm start as root': () => tryNpmStart({ isOrdinary: false }),
    'npm test as root': () => tryNpmTest({ isOrdinary: false }),
  }),
  bundles: (place) => tryBundles(place, tarball),
  'locked peers': () => lockedOpenApi(),
  'git URL, without optional peers': async (place) =>
    tryInBareApplication(place, await snapshotRepository(), lockedVersions({ optionalPeers: false })),
  'lowest peers of Nest 10': (place) => tryLowestPeers(place, 10),
  'lowest peers of Nest 11': (place) => tryLowestPeers(place, 11),
  'lowest peers of Nest 12': (place) => tryLowestPeers(place, 12),
  'nest new 10': (place) => tryInStockProject(place, tarball, { nest: 10 }),
  'nest new 11': (place) => tryInStockProject(place, tarball, { nest: 11 }),
  // Jest can `require` Nest 12 itself only from Node.js 24.9.
  'nest new 12, CommonJS': (place) =>
    tryInStockProject(place, tarball, { nest: 12, flags: [...noExtras, '--type', 'cjs'], node: 24 }),
};

const wanted = process.argv.slice(2);
const queue = Object.keys(checks).filter(
  (title) => wanted.length === 0 || wanted.some((part) => title.includes(part)),
);
assert.notEqual(queue.length, 0, `No such check. There are: ${Object.keys(checks).join('; ')}.`);

mkdirSync(scratch, { recursive: true });
if (!kept) process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
const server = await startPostgres({ settings: { fsync: 'off' } });
process.on('exit', server.stop);

await run('.', ['npm', 'pack', '--pack-destination', scratch]);
await Promise.all([workThrough(queue), workThrough(queue)]);

async function workThrough(titles) {
  for (let title; (title = titles.shift());) {
    try {
      await checks[title](placeFor(title));
      console.log(`ok      ${title}`);
    } catch (error) {
      console.error(`FAILED  ${title}\n${error.message}\n${error.stdout ?? ''}`);
      process.exitCode = 1;
    }
  }
}

function placeFor(title) {
  return { folder: join(scratch, title.replace(/\W+/g, '-')), serverUrl: server.url, createDatabase };
}

/** The document that the locked versions give, which the suite validates. */
function lockedOpenApi() {
  const place = placeFor('locked peers');
  const versions = lockedVersions({ optionalPeers: true });
  return (reference ??= tryInBareApplication(place, tarball, versions).then(() => openApiOf(place)));
}

async function tryLowestPeers(place, major) {
  // The first releases of Nest 11 and 12 name each other's versions wrongly.
  await tryInBareApplication(place, tarball, lowestVersions(major), ['--legacy-peer-deps']);
  assert.deepEqual(await openApiOf(place), await lockedOpenApi());
}

/** npm installs a commit, so the working tree is committed to a repository of its own. */
async function snapshotRepository() {
  const repository = mkdtempSync(join(scratch, 'repository-'));
  copyCheckout(repository);
  const settings = ['user.name=check', 'user.email=check@example.com', 'commit.gpgsign=false'];
  const git = ['git', ...settings.flatMap((setting) => ['-c', setting])];
  for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Snapshot']])
    await run(repository, [...git, ...args]);
  return `git+${pathToFileURL(repository)}`;
}

async function createDatabase() {
  const database = `check_${++databases}`;
  const client = new pg.Client(server.url);
  await client.connect();
  await client.query(`CREATE DATABASE ${database}`).finally(() => client.end());
  return new URL(database, server.url).href;
}
