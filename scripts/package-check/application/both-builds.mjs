// Decorates a model with what `require` gives, serves it with what `import` gives, and prints what came of it.
import { createRequire } from 'node:module';
import { NestFactory } from '@nestjs/core';
import { DataTypes, Sequelize } from 'sequelize';

const warnings = [];
process.on('warning', ({ code }) => warnings.push(code));
const imported = await import('nestjs-sequelize-resources');
const required = createRequire(import.meta.url)('nestjs-sequelize-resources');

const sequelize = new Sequelize(process.argv[2], { logging: false });
const notes = sequelize.define(
  'notes',
  { owner: DataTypes.TEXT, pin: DataTypes.TEXT },
  { timestamps: false },
);
const policy = { scope: ({ owner }) => ({ owner }) };
required.decorate(notes, required.Resource({ policy }), { pin: required.Field({ hidden: true }) });
await sequelize.sync();
await notes.bulkCreate(['north', 'south'].map((owner) => ({ owner, pin: '1234' })));

const module = imported.ResourcesModule.forRoot({ sequelize, entities: [notes] });
const app = await NestFactory.createApplicationContext(module, { logger: ['error'] });
const rows = await app.get(imported.QueryService).find(notes, {}, { context: { owner: 'north' } });
await app.close();
await sequelize.close();

const names = Object.keys(imported);
console.log(
  JSON.stringify({
    rows,
    missing: names.filter((name) => !required[name]),
    shared: names.every((name) => imported[name] === required[name]),
    warned: warnings.includes('RESOURCES_LOADED_TWICE'),
  }),
);
