import { randomBytes } from 'node:crypto';
import { Controller } from '@nestjs/common';
import { CrudController, EmbedService, QueryService, SchemaService } from 'nestjs-sequelize-resources';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import supertest from 'supertest';
import { startApp } from '../support/app.js';
import { createScratchDatabase, runOnce } from '../support/database.js';

export { failure } from '../support/app.js';
export { issues } from '../embed/support.js';

/** An entity without timestamps. An attribute is a type, or the options of `@Column`. */
export function entity(tableName, attributes, options = {}) {
  const model = { [tableName]: class extends Model {} }[tableName];
  Table({ tableName, timestamps: false, ...options })(model);
  for (const [name, attribute] of Object.entries(attributes)) Column(attribute)(model.prototype, name);
  return model;
}

export const keyPart = (type = DataType.INTEGER) => ({ type, primaryKey: true });

/**
 * An application on a pool of one, over tables that `tables` made before it booted. `served` entities get routes under
 * their classes' names. With `grants`, it connects as a role of its own, which SQL calls `$app`.
 */
export function useTables({
  tables,
  entities = [],
  served = [],
  grants = undefined,
  sequelize = {},
  ...options
}) {
  const role = `app_${randomBytes(6).toString('hex')}`;
  const t = {};
  let database;
  beforeAll(async () => {
    database = await createScratchDatabase();
    t.sql = (text, values?) => runOnce(database.url, text.replaceAll('$app', role), values);
    await t.sql(tables);
    const url = new URL(database.url);
    if (grants) {
      await t.sql(
        `CREATE ROLE $app LOGIN PASSWORD 'app'; GRANT USAGE ON ALL SEQUENCES IN SCHEMA public TO $app; ${grants}`,
      );
      Object.assign(url, { username: role, password: 'app' });
    }
    const controllers = served.map((model) => {
      class Served extends CrudController(model) {}
      Controller(model.name)(Served);
      return Served;
    });
    const app = await startApp({
      entities: [...entities, ...served],
      controllers,
      url: url.href,
      sequelize: { synchronize: false, pool: { max: 1 }, ...sequelize },
      ...options,
    });
    Object.assign(t, app, {
      embed: app.get(EmbedService),
      query: app.get(QueryService),
      schema: app.get(SchemaService),
    });
    t.http = (verb, path, body?) => supertest(app.app.getHttpServer())[verb](path).send(body);
    t.writes = async (work) =>
      (await app.statements(work)).filter((text) => /^(INSERT|UPDATE|DELETE)/.test(text));
  });
  afterAll(async () => {
    await t.close?.();
    await database.drop();
    await runOnce(process.env.DATABASE_URL, `DROP ROLE IF EXISTS ${role}`);
  });
  /** Stored rows as lists of values, as the tables' owner sees them. */
  t.stored = async (text) => (await t.sql(text)).map(Object.values);
  return t;
}

/** A function for triggers, with that body. */
export const triggerFunction = (name, body) =>
  `CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; END $$;`;
