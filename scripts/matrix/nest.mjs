// Runs the type check and the suite on an earlier major of Nest, in a copy of the checkout. Further arguments go to Jest.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { copyCheckout, inScratchFolder, run } from './run.mjs';

const [major, ...jestArguments] = process.argv.slice(2);

await inScratchFolder((folder) => {
  copyCheckout(folder);
  rmSync(join(folder, 'package-lock.json'));

  const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
  for (const name of Object.keys(manifest.devDependencies)) {
    if (name.startsWith('@nestjs/')) manifest.devDependencies[name] = `^${major}`;
  }
  // Each major's Fastify adapter asks for its own major of this.
  manifest.devDependencies['@fastify/static'] = '*';
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));

  const steps = [
    ['install', '--prefer-offline', '--no-audit', '--no-fund'],
    ['ls', '@nestjs/core', '--depth=0'],
    ['run', 'typecheck'],
    ['test', '--', ...jestArguments],
  ];
  for (const args of steps) run('npm', args, { cwd: folder });
});
