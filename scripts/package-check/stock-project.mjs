// A project as `nest new` makes it. It gains the package, a module and two tests, and keeps all of its configuration.
import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { install, readJson, run, writeManifest } from './tools.mjs';

const added = {
  'application/app.ts': 'src/orders/app.ts',
  'application/clients.ts': 'src/orders/clients.ts',
  'application/mistakes.ts': 'src/orders/mistakes.ts',
  'application/plain-models.ts': 'src/orders/plain-models.ts',
  'application/story.ts': 'src/orders/story.ts',
  'stock-tests/orders.spec.ts': 'src/orders.spec.ts',
  'stock-tests/orders.e2e-spec.ts': 'test/orders.e2e-spec.ts',
};

/**
 * `node` names a major of Node.js to run the project on, in place of the current one.
 * `donor` is an installed project of the same kind. Taking over its modules spares two installs.
 */
export async function tryInStockProject(
  { folder, createDatabase },
  tarball,
  { nest, flags = [], node, donor },
) {
  const project = join(folder, 'project');
  if (!donor) {
    writeManifest(folder, {});
    await install(folder, [`@nestjs/cli@${nest}`, ...(node ? [`${nodePackage()}@${node}`] : [])]);
  }
  if (!existsSync(project)) {
    const cli = join(donor ?? folder, 'node_modules/.bin/nest');
    const options = ['--skip-git', '--skip-install', '--package-manager', 'npm', ...flags];
    await run(folder, [cli, 'new', 'project', ...options], { CI: 'true' });
    importOrders(join(project, 'src/app.module.ts'));
  }
  if (donor) renameSync(join(donor, 'node_modules'), join(project, 'node_modules'));
  const sequelize = `@nestjs/sequelize@${nest}`;
  await install(project, [tarball, sequelize, 'sequelize', 'sequelize-typescript', 'pg', 'class-validator']);

  const isCommonJs = readJson(join(project, 'package.json')).type !== 'module';
  for (const [source, target] of Object.entries(added)) {
    const text = readFileSync(join('scripts/package-check', source), 'utf8');
    mkdirSync(dirname(join(project, target)), { recursive: true });
    writeFileSync(join(project, target), isCommonJs ? text.replaceAll(".js';", "';") : text);
  }

  const PATH = node && join(folder, 'node_modules', nodePackage(), 'bin');
  // Test files share the database, and each of them would create its tables.
  const inTurn = existsSync(join(project, 'vitest.config.ts')) ? '--no-file-parallelism' : '--runInBand';
  await run(project, ['npm', 'run', 'build'], { PATH });
  for (const script of ['test', 'test:e2e'])
    await run(project, ['npm', 'run', script, '--', inTurn], { PATH, DATABASE_URL: await createDatabase() });
}

function importOrders(file) {
  const text = readFileSync(file, 'utf8');
  assert.match(text, /imports: \[/);
  const path = text.includes(".js';") ? './orders/app.js' : './orders/app';
  const imports = text.replace('imports: [', 'imports: [Orders.forRoot(process.env.DATABASE_URL!), ');
  writeFileSync(file, `import { AppModule as Orders } from '${path}';\n${imports}`);
}

function nodePackage() {
  const isAppleSilicon = process.platform === 'darwin' && process.arch === 'arm64';
  return `node-${isAppleSilicon ? 'bin-' : ''}${process.platform}-${process.arch}`;
}
