import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { Column, DataType, Table } from 'sequelize-typescript';
import { startApp } from '../support/app.js';
import { createScratchDatabase, runOnce } from '../support/database.js';

export const Mapped = (tableName) => Table({ tableName, underscored: true, timestamps: false });
export const Optional = (type, options = {}) => Column({ type, ...options });
export const Required = (type, options = {}) => Column({ type, allowNull: false, ...options });
export const Text = (length) => Optional(DataType.STRING(length));
export const noAction = (foreignKey) => ({ foreignKey, onDelete: 'NO ACTION', onUpdate: 'NO ACTION' });

export const readScript = (file) => readFileSync(join(process.env.DATASETS_FOLDER, file), 'utf8');

/** An application on a scratch database that `script` filled. Nothing syncs its tables. */
export async function startDataset(script, options) {
  const database = await createScratchDatabase();
  try {
    await runOnce(database.url, script);
    const app = await startApp({
      ...options,
      url: database.url,
      sequelize: { synchronize: false, repositoryMode: true },
    });
    return { ...app, close: () => app.close().finally(database.drop) };
  } catch (error) {
    await database.drop();
    throw error;
  }
}

const [DATE, TIMESTAMP] = [1082, 1114];
// By default the driver reads both in the zone of the process.
const parsers = { [DATE]: String, [TIMESTAMP]: (text) => new Date(`${text}Z`) };
const camelCase = (name) => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());

/** Every table's rows in key order, by the driver alone, with columns named as attributes are. */
export async function readTables(url) {
  const types = { getTypeParser: (oid) => parsers[oid] ?? pg.types.getTypeParser(oid) };
  const client = new pg.Client({ connectionString: url, types });
  await client.connect();
  try {
    const tables = {};
    for (const name of await tableNames(url)) {
      const { rows } = await client.query(`SELECT * FROM ${name} ORDER BY 1, 2`);
      tables[camelCase(name)] = rows.map((row) =>
        Object.fromEntries(Object.entries(row).map(([column, value]) => [camelCase(column), value])),
      );
    }
    return tables;
  } finally {
    await client.end();
  }
}

/** Changes when any row is inserted, deleted or updated, even to the values it had. */
export async function rowVersions(url) {
  const parts = (await tableNames(url)).map(
    (name) =>
      `SELECT '${name}' AS name, md5(string_agg(ctid || ' ' || xmin, ',' ORDER BY ctid)) FROM ${name}`,
  );
  return runOnce(url, `${parts.join(' UNION ALL ')} ORDER BY name`);
}

async function tableNames(url) {
  const rows = await runOnce(url, `SELECT tablename FROM pg_tables WHERE schemaname = 'public' ORDER BY 1`);
  return rows.map(({ tablename }) => tablename);
}

export const having = (rows, name, value) => rows.filter((row) => row[name] === value);
export const without = (row, ...names) =>
  Object.fromEntries(Object.entries(row).filter(([name]) => !names.includes(name)));
export const asJson = (value) => JSON.parse(JSON.stringify(value));
export const writesAmong = (statements) =>
  statements.filter((text) => /\b(INSERT INTO|DELETE FROM|UPDATE "\w+")/.test(text));
