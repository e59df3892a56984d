import { inspect } from 'node:util';
import { getConnectionToken, SequelizeModule } from '@nestjs/sequelize';
import { Test } from '@nestjs/testing';
import { ResourcesModule } from 'nestjs-sequelize-resources';
import { createScratchDatabase } from './database.js';

let started = 0;

/**
 * Boots an application on a scratch database, or on the one at `url`.
 * `resources` and `sequelize` go to the two `forRoot` calls; `adapter` and `configure` set up HTTP.
 */
export async function startApp({
  entities,
  resources = {},
  sequelize = {},
  url,
  adapter,
  configure,
  ...metadata
}) {
  const database = url ? undefined : await createScratchDatabase();
  // @nestjs/sequelize remembers entities per connection name for the whole process, so each app gets its own.
  const name = started++ === 0 ? undefined : `app${started}`;
  let app;
  try {
    const module = await Test.createTestingModule({
      ...metadata,
      imports: [
        SequelizeModule.forRoot({
          name,
          dialect: 'postgres',
          uri: url ?? database.url,
          autoLoadModels: true,
          retryAttempts: 1,
          // As in production: with `logging` on, statements take a slower way to the driver.
          logging: false,
          ...sequelize,
        }),
        ResourcesModule.forRoot({ entities, connection: name, ...resources }),
        ...(metadata.imports ?? []),
      ],
    }).compile();
    app = adapter
      ? module.createNestApplication(adapter, { logger: false })
      : module.createNestApplication({ logger: false });
    await configure?.(app);
    await app.init();
    await app.getHttpAdapter().getInstance().ready?.();
  } catch (error) {
    await app?.close();
    await database?.drop();
    // Jest prints nothing for Sequelize's database errors, whose stack lacks the message.
    throw error.original ?? error;
  }

  const connection = app.get(getConnectionToken(name));
  const rows = (text, bind?) => connection.query(text, { bind, type: 'SELECT', logging: false });
  return {
    app,
    url: url ?? database.url,
    sequelize: connection,
    get: (token) => app.get(token),
    /** Stored rows, by plain SQL. */
    rows,
    /** The statements that `work` issues. `logging` is on for that long. */
    async statements(work) {
      const { logging } = connection.options;
      const log = [];
      connection.options.logging = (line) => log.push(line.replace(/^Executing \(.*?\): /, ''));
      try {
        await work();
      } finally {
        connection.options.logging = logging;
      }
      return [...log];
    },
    /** Empties every table and restarts its keys. */
    async reset() {
      const [{ names }] = await rows(
        `SELECT string_agg(format('%I.%I', schemaname, tablename), ', ') AS names FROM pg_tables
         WHERE schemaname !~ '^(pg_|information_schema$)'`,
      );
      await rows(`TRUNCATE ${names} RESTART IDENTITY CASCADE`);
    },
    async close() {
      await app.close();
      await database?.drop();
    },
  };
}

/** One application for the enclosing file or `describe`. Its tables are emptied before each test unless `keepRows`. */
export function useApp({ keepRows = false, ...options }) {
  const handle = {};
  beforeAll(async () => void Object.assign(handle, await startApp(options)));
  if (!keepRows) beforeEach(() => handle.reset());
  afterAll(() => handle.close?.());
  return handle;
}

/** The error that `promise` must reject with. */
export function failure(promise) {
  return promise.then(
    (value) => Promise.reject(new Error(`Expected a failure, got ${inspect(value, { depth: 4 })}`)),
    (error) => error,
  );
}
