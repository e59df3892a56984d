// Does what `zen generate` does, by the packages that it uses, since the CLI also brings Prisma 6 and telemetry.
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

// The schema's parser needs this, and Node 20 lacks it.
Object.groupBy ??= (items, keyOf) => {
  const groups = Object.create(null);
  for (const item of items) (groups[keyOf(item)] ??= []).push(item);
  return groups;
};
const { loadDocument } = await import('@zenstackhq/language');
const { TsSchemaGenerator } = await import('@zenstackhq/sdk');

const [source, compiled] = process.argv.slice(2);
const policies = new URL('../../node_modules/@zenstackhq/plugin-policy/plugin.zmodel', import.meta.url);
const { success, errors, model } = await loadDocument(source, [fileURLToPath(policies)]);
if (!success) throw new Error(errors.join('\n'));

const outDir = dirname(compiled);
await new TsSchemaGenerator().generate(model, {
  outDir,
  generateModelTypes: false,
  generateInputTypes: false,
});
const options = { module: ts.ModuleKind.ESNext, target: ts.ScriptTarget.ES2022 };
writeFileSync(compiled, ts.transpile(readFileSync(join(outDir, 'schema.ts'), 'utf8'), options));
