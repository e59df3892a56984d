// The README's commands, in a copy of the checkout so that the shop's own data is left alone.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { copyCheckout, inScratchFolder } from '../matrix/run.mjs';
import { serverAccount, serverCanReach } from '../postgres/account.mjs';
import { openBinaries } from '../postgres/binaries.mjs';
import { freePort } from '../postgres/server.mjs';
import { Terminal } from './terminal.mjs';
import { environment } from './tools.mjs';

const WITHOUT_POSTGRES = 'POSTGRES_BIN=/nowhere';
const RESTART = 'node scripts/start-shop.mjs';
const TEST = 'npm test -- test/query/bad-queries.test.ts 2>&1';

/** `npm start` on PGlite and on PostgreSQL by turns. Each keeps its own data. */
export function tryNpmStart({ isOrdinary }) {
  return inCheckout(isOrdinary, async (terminal) => {
    const binaries = openBinaries();
    const withPostgres = `POSTGRES_BIN='${binaries.folder}'`;
    const shop = `curl --fail -H 'X-Demo-Role: staff' 127.0.0.1:$PORT`;
    const get = async (path) => JSON.parse(await terminal.run(`${shop}${path}`));
    const visit = async (command, said, name) => {
      await terminal.serve(command);
      await terminal.run(`${shop}/docs`);
      assert.match(terminal.log, said);
      const [{ customer, items }] = await get('/orders?include=customer,items.product');
      assert.ok(customer.name && items[0].product.name, 'An order comes with its relations.');
      const added = (await get('/tags')).map((tag) => tag.name).filter((one) => one.startsWith('visit'));
      await terminal.run(`${shop}/tags --json '{"name":"visit ${name}"}'`);
      return added;
    };
    try {
      assert.deepEqual(await visit(`${WITHOUT_POSTGRES} npm start`, /runs on PGlite/, 1), []);
      assert.deepEqual(await visit(`${withPostgres} ${RESTART}`, /runs on PostgreSQL/, 2), []);
      assert.deepEqual(await visit(`${WITHOUT_POSTGRES} ${RESTART}`, /runs on PGlite/, 3), ['visit 1']);
      assert.deepEqual(await visit(`${withPostgres} ${RESTART}`, /runs on PostgreSQL/, 4), ['visit 2']);
    } finally {
      await terminal.stop();
      binaries.close();
    }
  });
}

/** `npm test` with PostgreSQL out of reach, and with none or one of the tools that can install it. */
export function tryNpmTest({ isOrdinary }) {
  return inCheckout(isOrdinary, async (terminal) => {
    const tools = { micromamba: /from conda-forge/, 'apt-get': /from Debian's packages/ };
    const bare = join(terminal.folder, 'bare-path');
    const programs = programsOnPath();
    linkPrograms(bare, programs, (name) => !(name in tools));
    const test = (path, cache) =>
      terminal.run(`${WITHOUT_POSTGRES} XDG_CACHE_HOME="$HOME/${cache}" PATH='${path}' ${TEST}`);

    await terminal.run('mkdir "$HOME/none"');
    await assert.rejects(test(bare, 'none'), ({ stdout }) => /Run:\n\n {2}\w.* postgresql/i.test(stdout));
    for (const [tool, said] of Object.entries(tools)) {
      if (!programs.has(tool)) {
        console.log(`SKIPPED an install by ${tool}, which is not on the PATH`);
        continue;
      }
      const folder = join(terminal.folder, tool);
      linkPrograms(folder, programs, (name) => name === tool);
      await terminal.run(`mkdir "$HOME/${tool}"`);
      assert.match(await test([folder, bare].join(delimiter), tool), said);
      // The second run has only the cache.
      assert.match(await test(bare, tool), /Tests: +\d+ passed/);
    }
  });
}

/** With `isOrdinary`, root hands the checkout to an account without privileges. */
function inCheckout(isOrdinary, work) {
  return inScratchFolder(async (folder) => {
    const account = isOrdinary ? serverAccount : undefined;
    copyCheckout(folder);
    mkdirSync(join(folder, 'home'));
    if (account) execFileSync('chown', ['-R', `${account.uid}:${account.gid}`, folder]);
    const modules = resolve('node_modules');
    if (!account || serverCanReach(modules)) symlinkSync(modules, join(folder, 'node_modules'));
    else execFileSync('cp', ['-a', modules, folder]);

    const variables = {
      PORT: await freePort(),
      DATABASE_URL: '',
      HOME: join(folder, 'home'),
      no_proxy: ['127.0.0.1', process.env.no_proxy ?? []].flat().join(),
    };
    await work(new Terminal(folder, variables, account));
  });
}

function programsOnPath() {
  const folders = environment().PATH.split(delimiter).filter(existsSync).filter(serverCanReach);
  const programs = folders.flatMap((folder) => readdirSync(folder).map((name) => [name, join(folder, name)]));
  return new Map(programs.reverse());
}

function linkPrograms(folder, programs, isWanted) {
  mkdirSync(folder);
  for (const [name, file] of programs) if (isWanted(name)) symlinkSync(file, join(folder, name));
}
