import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const require = createRequire(import.meta.url);
const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const [SCHEMA, CLIENT] = ['schema.prisma', '../../node_modules/.prisma/client/index.js'].map(pathOf);
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Prisma's client for the schema beside this file, generated first if it is missing or older. */
export function loadPrismaClient() {
  if (changedAt(CLIENT) < changedAt(SCHEMA))
    execFileSync(
      process.execPath,
      [require.resolve('prisma/build/index.js'), 'generate', '--schema', SCHEMA],
      {
        // Generating never runs the schema engine, but downloads it unless an executable is named.
        env: { ...process.env, PRISMA_SCHEMA_ENGINE_BINARY: process.execPath, CHECKPOINT_DISABLE: '1' },
      },
    );
  return require(CLIENT).PrismaClient;
}
