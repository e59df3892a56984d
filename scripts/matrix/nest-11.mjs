// Runs the type check and the suite on Nest 11, in a copy of the checkout.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inScratchFolder, run } from './run.mjs';

await inScratchFolder((folder) => {
  const files = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
    encoding: 'utf8',
  });
  for (const file of files.split('\0')) {
    if (existsSync(file) && file !== 'package-lock.json') cpSync(file, join(folder, file));
  }

  const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
  for (const name of Object.keys(manifest.devDependencies)) {
    if (name.startsWith('@nestjs/')) manifest.devDependencies[name] = '^11';
  }
  // Nest 11's Fastify adapter asks for an older major of it.
  manifest.devDependencies['@fastify/static'] = '*';
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));

  for (const args of [['install'], ['ls', '@nestjs/core', '--depth=0'], ['run', 'typecheck'], ['test']])
    run('npm', args, { cwd: folder });
});
