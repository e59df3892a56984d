// Loads the package with `import` and with `require`, and prints what came of it.
import { createRequire } from 'node:module';

const warnings = [];
process.on('warning', ({ code }) => warnings.push(code));
const imported = await import('nestjs-sequelize-resources');
const required = createRequire(import.meta.url)('nestjs-sequelize-resources');
await new Promise(setImmediate);

const unequal = Object.keys(imported).filter((name) => imported[name] !== required[name]);
const missing = Object.keys(imported).filter((name) => !required[name]);
const warned = warnings.includes('RESOURCES_LOADED_TWICE');
console.log(JSON.stringify({ copies: unequal.length > 0 ? 2 : 1, missing, warned }));
