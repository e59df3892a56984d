import { readdirSync } from 'node:fs';

const folder = '../../libs/resources/src/sequelize';
// internals.ts holds only types and casts.
const files = readdirSync(new URL(folder, import.meta.url)).filter((file) => file !== 'internals.ts');

/** Every function of the layer, so that a new file cannot go without tests. */
export const internals = Object.assign(
  {},
  ...(await Promise.all(files.map((file) => import(`${folder}/${file}`)))),
);
