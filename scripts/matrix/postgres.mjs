// Runs the suite on the oldest supported PostgreSQL and on the newest stable one, or on the given major versions.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { inScratchFolder, run } from './run.mjs';

const majors = process.argv.length > 2 ? process.argv.slice(2) : ['14', '18'];

if (spawnSync('micromamba', ['--version']).status !== 0) {
  console.error(
    'This needs micromamba, to install PostgreSQL from conda-forge. For a version that you have, run `npm test` with POSTGRES_BIN.',
  );
  process.exit(2);
}

for (const major of majors) {
  await inScratchFolder((folder) => {
    const prefix = join(folder, 'postgres');
    run('micromamba', ['create', '-y', '-q', '-p', prefix, '-c', 'conda-forge', `postgresql=${major}`]);
    const POSTGRES_BIN = join(prefix, 'bin');
    run(join(POSTGRES_BIN, 'postgres'), ['--version']);
    run('npm', ['test'], { env: { ...process.env, POSTGRES_BIN, DATABASE_URL: '' } });
  });
}
