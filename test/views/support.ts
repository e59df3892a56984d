import { setTimeout as sleep } from 'node:timers/promises';
import { View } from 'nestjs-sequelize-resources';
import { Column, DataType, Model, PrimaryKey, Table } from 'sequelize-typescript';
import { startApp } from '../support/app.js';
import { createScratchDatabase, runOnce } from '../support/database.js';

/** A fresh class each time, as after a restart. */
export function itemTable(columns = {}, options = {}) {
  class Item extends Model {}
  for (const [name, type] of Object.entries({ name: DataType.STRING, amount: DataType.INTEGER, ...columns }))
    if (type) Column({ type })(Item.prototype, name);
  Table({ tableName: 'items', timestamps: false, ...options })(Item);
  return Item;
}

/** A view entity called `name`, with the columns `id` and `amount`. */
export function viewOf(name, options, table = {}) {
  @View(typeof options === 'string' ? { sql: options } : options)
  @Table({ modelName: name, tableName: name.toLowerCase(), timestamps: false, ...table })
  class Declared extends Model {
    @PrimaryKey @Column(DataType.INTEGER) declare id;
    @Column(DataType.INTEGER) declare amount;
  }
  return Declared;
}

export const from = (source) => `SELECT id, amount FROM ${source}`;
export const materialized = (sql, options = {}) => ({ sql, materialized: true, ...options });

/** An empty database for each test, on which `boot` stops the last application and starts another. */
export function useRestarts() {
  let database;
  let running;
  const stop = async () => {
    await running?.close();
    running = undefined;
  };
  const rows = (text, values?) => runOnce(database.url, text, values);
  beforeEach(async () => void (database = await createScratchDatabase()));
  afterEach(async () => {
    await stop();
    await database.drop();
  });
  return {
    rows,
    stop,
    url: () => database.url,
    async boot(entities, options = {}) {
      await stop();
      return (running = await startApp({ entities, url: database.url, ...options }));
    },
    /** The object id of each view, which changes when it is rebuilt. */
    async views() {
      const found = await rows(
        `SELECT relname, oid FROM pg_class WHERE relkind IN ('v', 'm') AND relnamespace = 'public'::regnamespace ORDER BY 1`,
      );
      return Object.fromEntries(found.map(({ relname, oid }) => [relname, oid]));
    },
    async indexes(table) {
      const found = await rows('SELECT indexname FROM pg_indexes WHERE tablename = $1 ORDER BY 1', [table]);
      return found.map(({ indexname }) => indexname);
    },
  };
}

/** Waits until `check` stops throwing. */
export async function eventually(check) {
  for (let attempt = 0; ; attempt++) {
    try {
      return await check();
    } catch (error) {
      if (attempt === 400) throw error;
      await sleep(20);
    }
  }
}

export const refreshed = (statements) =>
  statements.flatMap((statement) => /^REFRESH .*"(\w+)"$/.exec(statement)?.[1] ?? []);
