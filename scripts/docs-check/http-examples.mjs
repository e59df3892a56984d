// Serves the controllers that a page of the reference declares, and replays its curl commands against them.
import { exec } from 'node:child_process';
import { promisify } from 'node:util';
import * as nest from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { SequelizeModule } from '@nestjs/sequelize';
import * as validators from 'class-validator';
import * as resources from 'nestjs-sequelize-resources';
import * as models from 'sequelize-typescript';
import ts from 'typescript';
import { startPostgres } from '../postgres/server.mjs';
import { compilerOptions } from './compiler-options.mjs';

export async function httpExampleFailures(pages) {
  const database = await startPostgres({ settings: { fsync: 'off' } });
  process.on('exit', database.stop);
  const failures = [];
  for (const page of pages) failures.push(...(await replay(page, database.url)));
  return failures;
}

async function replay({ path, blocks }, uri) {
  const inLanguage = (name) => blocks.filter(({ language }) => language === name);
  const exchanges = inLanguage('console').flatMap(({ code }) => code.split(/^\$ /m).slice(1));
  if (exchanges.length === 0) return [`${path}: There is no console block with a command to run.`];

  const app = await serve(path, classesOf(inLanguage('ts')), uri);
  const { host } = new URL(await app.getUrl());
  const failures = [];
  try {
    for (const exchange of exchanges) {
      const [, command, claimed] = exchange.match(/^((?:.*\\\n)*.*)\n([^]*)/);
      const { stdout } = await promisify(exec)(command.replaceAll('127.0.0.1:3000', host), {
        env: { ...process.env, no_proxy: '127.0.0.1' },
      });
      const printed = stdout.replaceAll('\r\n', '\n').trim();
      if (!bearsOut(printed, claimed.trim()))
        failures.push(`${path}: ${command}\n  claims ${claimed.trim()}\n  prints ${printed}`);
    }
  } finally {
    await app.close();
  }
  return failures;
}

/** Runs the blocks as one script, in which the packages' exports need no import. */
function classesOf(blocks) {
  const source = blocks.map(({ code }) => code).join('\n');
  const declared = [...source.matchAll(/^class (\w+)/gm)].map(([, name]) => name);
  const { outputText } = ts.transpileModule(source, {
    compilerOptions: { ...compilerOptions, module: ts.ModuleKind.Preserve, useDefineForClassFields: false },
  });
  const given = { ...validators, ...nest, ...models, ...resources };
  return new Function('given', `with (given) { ${outputText}; return [${declared}]; }`)(given);
}

async function serve(name, classes, uri) {
  class PageModule {}
  const entities = classes.filter(({ prototype }) => prototype instanceof models.Model);
  // Pages use the same names for their tables.
  const sync = { force: true };
  const imports = [
    SequelizeModule.forRoot({ name, dialect: 'postgres', uri, autoLoadModels: true, sync, logging: false }),
    resources.ResourcesModule.forRoot({ connection: name, entities }),
  ];
  const controllers = classes.filter((type) => type.name.endsWith('Controller'));
  const app = await NestFactory.create({ module: PageModule, imports, controllers }, { logger: ['error'] });
  await app.listen(0, '127.0.0.1');
  return app;
}

/** A page may indent JSON, and of a response with headers it may show only some lines. */
function bearsOut(printed, claimed) {
  if (claimed.startsWith('HTTP/'))
    return claimed.split('\n').every((line) => printed.split('\n').includes(line));
  return printed === (/^[[{]/.test(claimed) ? JSON.stringify(JSON.parse(claimed)) : claimed);
}
