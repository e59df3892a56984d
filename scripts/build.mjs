// Compiles the package twice: as ES modules, and as CommonJS for loaders that cannot `require` those, such as Jest.
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { run } from './matrix/run.mjs';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

rmSync('dist/libs', { recursive: true, force: true });
for (const config of ['tsconfig.lib.json', 'tsconfig.cjs.json'])
  run(process.execPath, [tsc, '-p', `libs/resources/${config}`]);
writeFileSync('dist/libs/resources-cjs/package.json', '{ "type": "commonjs" }\n');
