import pg from 'pg';
import { startApp } from '../support/app.js';
import { createScratchDatabase } from '../support/database.js';
import { propertyRun } from '../support/property.js';
import { declare } from './schema/declare.js';
import { describeSchema } from './schema/describe-schema.js';
import { createTables, loadRows, readRows } from './schema/tables.js';

/** One seed for each schema. They are consecutive, so `PROPERTY_SEED=<seed> PROPERTY_RUNS=1` repeats one alone. */
export function seeds(quickRun) {
  const { seed, numRuns } = propertyRun(quickRun);
  return Array.from({ length: numRuns }, (_, index) => seed + index);
}

/** Gives `serve(schema, work)`, which runs `work` on an application with that schema. They share one database. */
export function useSites(resources = {}) {
  let database, client;
  beforeAll(async () => {
    database = await createScratchDatabase();
    client = new pg.Client(database.url);
    await client.connect();
  });
  afterAll(async () => {
    await client.end();
    await database.drop();
  });

  return async function serve(schema, work) {
    await createTables(client, schema);
    const sequelize = { synchronize: false };
    const declared = declare(schema);
    const {
      app,
      close,
      sequelize: connection,
    } = await startApp({ ...declared, url: database.url, resources, sequelize });
    try {
      const logged = [];
      app.useLogger({ log() {}, warn() {}, error: (error) => logged.push(error.stack ?? error) });
      await app.listen(0, '127.0.0.1');
      const url = await app.getUrl();
      await work({
        app,
        sequelize: connection,
        url,
        databaseUrl: database.url,
        models: Object.fromEntries(declared.entities.map((model) => [model.name, model])),
        sql: async (text, values?) => (await client.query(text, values)).rows,
        load: (tables) => loadRows(client, schema, tables),
        read: () => readRows(client, schema),
        send: async (request) => ({ ...(await send(url, request)), logged: logged.splice(0) }),
      });
    } finally {
      await close();
    }
  };
}

async function send(url, { method = 'GET', path, body, headers = {} }) {
  const response = await fetch(url + path, {
    method,
    ...(body === undefined
      ? { headers }
      : { headers: { ...headers, 'content-type': 'application/json' }, body: JSON.stringify(body) }),
  });
  const text = await response.text();
  const isJson = /[/+]json/.test(response.headers.get('content-type') ?? '');
  const { status, ok } = response;
  return { status, ok, text, headers: response.headers, body: isJson && text ? JSON.parse(text) : undefined };
}

/** Fails, with all that it takes to rebuild the case by hand, if there are `problems`. */
export function expectNone(problems, { schema, tables, request, answer }) {
  if (problems.length === 0) return;
  const showRow = ({ xmin, createdAt, updatedAt, ...row }) => `  ${JSON.stringify(row).replaceAll('"', '')}`;
  const report = [
    ...problems,
    `${request.method ?? 'GET'} ${decodeURIComponent(request.path)} ${JSON.stringify(request.body) ?? ''}`,
    `answered ${answer.status} ${answer.text.slice(0, 600)}`,
    ...answer.logged,
    describeSchema(schema),
    ...Object.entries(tables).flatMap(([name, rows]) => [`${name} held`, ...rows.map(showRow)]),
  ];
  throw new Error(report.join('\n'));
}
