// An application in real bundles. class-transformer's rules must hold in each, or the boot must fail.
import assert from 'node:assert/strict';
import { cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inScratchFolder } from '../matrix/run.mjs';
import { lockedVersions } from './bare-application.mjs';
import { install, manifest, run, writeManifest } from './tools.mjs';

const TRANSFORMER = 'class-transformer';
const RULES_HOLD = { name: 'Ann', secrets: [], statuses: [422, 422] };
const WITHOUT_RULES = { name: ' Ann ', secrets: ['hush', 'hush'], statuses: [422, 422] };
const NO_DECORATORS = `export const [Exclude, Transform, Type] = Array(3).fill(() => () => undefined) as
  ((option?: (given: { value: unknown }) => unknown) => PropertyDecorator)[];`;

export async function tryBundles({ folder, createDatabase }, tarball) {
  const versions = lockedVersions({ optionalPeers: false });
  writeManifest(folder, { dependencies: { ...versions, esbuild: '0.28', webpack: '5' } });
  await install(folder, [`${manifest.name}@${tarball}`]);
  const start = async (file) => JSON.parse(await run(folder, ['node', file, await createDatabase()]));

  /** A whole bundle runs where there is no node_modules to fall back on. */
  const expectOf = (project, options, expected) =>
    inScratchFolder(async (elsewhere) => {
      const file = join(options.beside ? project : elsewhere, 'bundle.cjs');
      await run(project, ['node', 'bundle.mjs', JSON.stringify({ ...options, file })]);
      if (expected instanceof RegExp) await assert.rejects(start(file), expected);
      else assert.deepEqual({ options, ...(await start(file)) }, { options, ...expected });
    });

  // Neither class-transformer nor Swagger is installed yet.
  for (const type of ['module', 'commonjs']) {
    const project = await compile(folder, type, NO_DECORATORS);
    for (const bundler of ['esbuild', 'webpack'])
      await expectOf(project, { bundler, external: [TRANSFORMER] }, WITHOUT_RULES);
  }

  await install(folder, [`${manifest.name}@${tarball}`, TRANSFORMER]);
  const peers = Object.keys(versions);
  for (const type of ['commonjs', 'module']) {
    const project = await compile(folder, type);
    for (const bundler of ['esbuild', 'webpack']) {
      await expectOf(project, { bundler, minify: type === 'module' }, RULES_HOLD);
      if (type === 'module') continue;
      await expectOf(project, { bundler, beside: true, external: [TRANSFORMER] }, RULES_HOLD);
      const external = [manifest.name, ...peers];
      await expectOf(project, { bundler, beside: true, external }, /The bundle holds a copy/);
    }
  }

  // Without a bundle: the application has a copy of its own, and then ours is broken.
  const project = join(folder, 'module');
  const installed = join(folder, 'node_modules', TRANSFORMER);
  mkdirSync(join(project, 'node_modules'));
  cpSync(installed, join(project, 'node_modules', TRANSFORMER), { recursive: true });
  assert.deepEqual((await start('module/dist/main.js')).secrets, []);
  try {
    rmSync(join(installed, 'cjs/storage.js'));
    await assert.rejects(start('module/dist/main.js'), /such as @Exclude, cannot be read/);
  } finally {
    rmSync(installed, { recursive: true });
  }
}

async function compile(folder, type, decorators) {
  const project = join(folder, type);
  rmSync(project, { recursive: true, force: true });
  cpSync('scripts/package-check/bundled', project, { recursive: true });
  if (decorators) writeFileSync(join(project, 'decorators.ts'), decorators);
  writeManifest(project, { type });
  await run(project, ['node', '../node_modules/typescript/bin/tsc', '--noCheck']);
  return project;
}
