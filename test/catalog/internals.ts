import { readdirSync, readFileSync } from 'node:fs';

const folder = '../../libs/resources/src/sequelize';
// internals.ts holds only types and casts.
const files = readdirSync(new URL(folder, import.meta.url)).filter((file) => file !== 'internals.ts');

/** Every function of the layer, so that a new file cannot go without tests. */
export const internals = Object.assign(
  {},
  ...(await Promise.all(files.map((file) => import(`${folder}/${file}`)))),
);

const tests = new URL('../', import.meta.url);

/** The functions that start the name of a test in test/sequelize. */
export const testedBySubject = readdirSync(tests, { recursive: true })
  .filter((path) => /^sequelize.+\.test\.ts$/.test(path))
  .flatMap((path) => [...readFileSync(new URL(path, tests), 'utf8').matchAll(/test\(['"](\w+)/g)])
  .map(([, name]) => name);
