// An application with nothing but the package, its peers and a compiler.
import assert from 'node:assert/strict';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { install, manifest, readJson, run, writeManifest } from './tools.mjs';

const locked = readJson('package-lock.json').packages;
const lockedVersion = (name) => locked[`node_modules/${name}`].version;
const peers = Object.keys(manifest.peerDependencies);
const SWAGGER = '@nestjs/swagger';
const OLDEST_TYPESCRIPT = '5.4.2';

export function lockedVersions({ optionalPeers }) {
  const wanted = peers.filter((name) => optionalPeers || !manifest.peerDependenciesMeta[name]?.optional);
  const names = [...wanted, '@nestjs/platform-express', '@types/node', 'typescript'];
  return Object.fromEntries(names.map((name) => [name, lockedVersion(name)]));
}

/** The lowest version of each peer that package.json allows beside this major of Nest. */
export function lowestVersions(major) {
  const lowest = (name) => {
    const bounds = manifest.peerDependencies[name].match(/\d+\.\d+\.\d+/g);
    return (
      (name.startsWith('@nestjs/') && bounds.find((bound) => bound.startsWith(`${major}.`))) || bounds[0]
    );
  };
  return {
    ...Object.fromEntries(peers.map((name) => [name, lowest(name)])),
    '@nestjs/platform-express': lowest('@nestjs/core'),
    '@types/node': lockedVersion('@types/node'),
    // An older compiler does not let CommonJS import Nest 12, which is ES modules.
    typescript: major < 12 ? OLDEST_TYPESCRIPT : lockedVersion('typescript'),
  };
}

/** Installs the package from `source`, then compiles and runs the application as ES modules and as CommonJS. */
export async function tryInBareApplication({ folder, createDatabase }, source, versions, npmFlags = []) {
  writeManifest(folder, { dependencies: versions });
  await install(folder, [`${manifest.name}@${source}`, ...npmFlags]);
  for (const name of Object.keys(manifest.peerDependenciesMeta))
    assert.equal(existsSync(join(folder, 'node_modules', name)), name in versions, `${name} is optional.`);

  // Where Nest allows it, this makes Node load the CommonJS build, as Jest does.
  const strictRequire = parseInt(versions['@nestjs/core']) < 12 ? ['--no-experimental-require-module'] : [];
  const filter = (file) => SWAGGER in versions || !file.endsWith('swagger.ts');
  for (const [type, flags] of Object.entries({ module: [], commonjs: strictRequire })) {
    const project = join(folder, type);
    cpSync('scripts/package-check/application', project, { recursive: true, filter });
    writeManifest(project, { type });
    await run(project, ['node', '../node_modules/typescript/bin/tsc']);
    await run(project, ['node', ...flags, 'dist/main.js', await createDatabase()]);
  }

  const project = join(folder, 'module');
  const loadBoth = async (flags) =>
    JSON.parse(await run(project, ['node', ...flags, 'both-builds.mjs', await createDatabase()]));
  const works = { rows: [{ id: 1, owner: 'north' }], missing: [] };
  assert.deepEqual(await loadBoth([]), { ...works, shared: true, warned: false });
  if (strictRequire.length > 0)
    assert.deepEqual(await loadBoth(strictRequire), { ...works, shared: false, warned: true });
}

/** The OpenAPI document of an application that `tryInBareApplication` has built. */
export async function openApiOf({ folder, createDatabase }) {
  const text = await run(join(folder, 'module'), ['node', 'dist/swagger.js', await createDatabase()]);
  // Swagger 7 does not tag a route with the name of its controller.
  const { paths, components } = JSON.parse(text, (name, value) => (name === 'tags' ? undefined : value));
  return { paths, components };
}
