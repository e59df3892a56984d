import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const DIST = fileURLToPath(new URL('../../../../dist', import.meta.url));

/** Copies another build into this checkout, so that it imports the same Nest, Sequelize and pg as the rest. */
export function copyBaseline(dist) {
  const source = join(dist, 'libs/resources');
  if (!existsSync(join(source, 'index.js'))) throw new Error(`There is no build in ${source}.`);
  mkdirSync(DIST, { recursive: true });
  const copy = mkdtempSync(join(DIST, 'baseline-'));
  cpSync(source, copy, { recursive: true });
  return { url: pathToFileURL(join(copy, 'index.js')).href, remove: () => rmSync(copy, { recursive: true }) };
}
