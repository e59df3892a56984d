import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const [SOURCE, COMPILED] = ['schema.zmodel', '../../node_modules/.zenstack/schema.mjs'].map(pathOf);
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** The schema beside this file, compiled first if need be. The compiler stays out of the process that is measured. */
export async function loadZenStackSchema() {
  if (changedAt(COMPILED) < changedAt(SOURCE))
    execFileSync(process.execPath, [pathOf('compile.js'), SOURCE, COMPILED]);
  return (await import(pathToFileURL(COMPILED))).schema;
}
