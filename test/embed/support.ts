import { EmbedService } from 'nestjs-sequelize-resources';
import { Table } from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';

export { failure };

/** `useApp`, with the service and short ways to look at what was stored and sent. */
export function useEmbed(entities, options = {}) {
  const t = useApp({ entities, ...options });
  beforeAll(() => void (t.embed = t.get?.(EmbedService)));
  /** Stored rows as lists of values: `table('items', 'id', 'quantity')`, ordered by those columns. */
  t.table = async (name, ...columns) => {
    const list = columns.map((column) => `"${column}"`).join(', ');
    return (await t.rows(`SELECT ${list} FROM ${name} ORDER BY ${list}`)).map(Object.values);
  };
  /** The writing statements of `work`, as `UPDATE items`. */
  t.writes = async (work) =>
    (await t.statements(work)).flatMap((text) => {
      const [, verb, table] = /^(INSERT|UPDATE|DELETE)(?: INTO| FROM)? (\S+)/.exec(text) ?? [];
      return verb ? `${verb} ${table.replaceAll('"', '')}` : [];
    });
  return t;
}

/** An error's issues as `pointer code`. */
export function issues(error) {
  if (!error.errors) throw error;
  return error.errors.map(({ pointer, code }) => `${pointer} ${code}`);
}

export function times(count, make) {
  return Array.from({ length: count }, (_, index) => make(index));
}

/** The issues of the error that `promise` must reject with. */
export async function refusal(promise) {
  return issues(await failure(promise));
}

export const table = (tableName, options = {}) => Table({ tableName, timestamps: false, ...options });
