// Builds a released commit, lets it store what test/released declares, and keeps that as fixtures.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inScratchFolder, run } from './matrix/run.mjs';
import { startPostgres } from './postgres/server.mjs';

const [commit] = process.argv.slice(2);
if (!commit) {
  console.error('Usage: npm run fixtures -- <released commit>');
  process.exit(2);
}
const fixtures = join('test/released/fixtures', commit);
const outputOf = (command, args, cwd) => execFileSync(command, args, { cwd, encoding: 'utf8' });

await inScratchFolder(async (folder) => {
  run('git', ['clone', '--quiet', '--no-checkout', '.', folder]);
  run('git', ['checkout', '--quiet', commit], { cwd: folder });
  run('npm', ['ci', '--prefer-offline'], { cwd: folder });

  // Inside the checkout, the package's own name leads to its build.
  for (const file of ['library.ts', 'cinema.ts', 'store.ts'])
    cpSync(join('test/released', file), join(folder, file));
  const options = '--ignoreConfig --noCheck --module nodenext --target es2023 --experimentalDecorators';
  run('npx', ['tsc', ...options.split(' '), '--rootDir', '.', '--outDir', 'stored', 'store.ts'], {
    cwd: folder,
  });

  const server = await startPostgres();
  try {
    const answers = outputOf('node', ['stored/store.js', server.url], folder);
    const dump = outputOf('pg_dump', ['--inserts', '--no-owner', server.url]);
    mkdirSync(fixtures, { recursive: true });
    writeFileSync(join(fixtures, 'answers.json'), answers);
    writeFileSync(join(fixtures, 'database.sql'), portable(dump));
  } finally {
    server.stop();
  }
});
run('npx', ['prettier', '--write', fixtures]);

/** Leaves out comments, psql's commands, and the one setting that older servers do not know. */
function portable(dump) {
  return dump
    .replace(/^(--|\\(un)?restrict |SET transaction_timeout ).*\n/gm, '')
    .replace(/\n{3,}/g, '\n\n')
    .trimStart();
}
