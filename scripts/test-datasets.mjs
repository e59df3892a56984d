// Runs test/datasets on the Chinook and Northwind sample databases, which are read from a folder and never committed.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const sources = {
  'chinook/Chinook_PostgreSql_SerialPKs.sql': 'https://github.com/lerocha/chinook-database',
  'northwind/northwind.sql': 'https://github.com/pthom/northwind_psql',
};

const [given, ...jestArguments] = process.argv.slice(2);
// npm runs scripts from the package's root, and says in INIT_CWD where the command was typed.
const folder = given && resolve(process.env.INIT_CWD ?? '.', given);
const missing = Object.entries(sources).filter(([file]) => !folder || !existsSync(join(folder, file)));
if (missing.length > 0) {
  console.error('Usage: npm run test:datasets -- <folder> [jest options]');
  console.error(folder ? `${folder} lacks:` : 'The folder must hold:');
  for (const [file, source] of missing) console.error(`  ${file}, from ${source}`);
  process.exit(2);
}

const { status } = spawnSync(
  process.execPath,
  [
    '--experimental-vm-modules',
    '--disable-warning=ExperimentalWarning',
    createRequire(import.meta.url).resolve('jest/bin/jest'),
    ...jestArguments,
    '--testMatch=**/*.dataset.ts',
  ],
  {
    cwd: fileURLToPath(new URL('..', import.meta.url)),
    env: { ...process.env, DATASETS_FOLDER: folder },
    stdio: 'inherit',
  },
);
process.exit(status ?? 1);
