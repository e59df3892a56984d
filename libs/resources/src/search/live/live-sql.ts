import type { TableName } from '../../catalog/entity.js';
import { quoteText } from '../../sql/quote-text.js';
import { quoteName, tableName } from '../../sql/sql.js';
import { partsOfLiveTable } from '../../views/live-table.js';
import { fieldColumns, keyColumn, OVERSIZED } from '../stored/columns.js';
import type { DocumentSource } from '../stored/document-source.js';

/** The names and pieces of SQL that the functions of one live index share. */
export class LiveSql {
  readonly documents: string;
  readonly parts: ReturnType<typeof partsOfLiveTable>;
  readonly root: string;
  /** The key's columns in the searched table, and in the index. */
  readonly rootKey: readonly string[];
  readonly key: readonly string[];
  readonly values: readonly string[];

  constructor(source: DocumentSource, table: TableName) {
    this.documents = tableName({ table });
    this.parts = partsOfLiveTable(table);
    this.root = tableName(source);
    this.rootKey = source.key;
    this.key = source.key.map(keyColumn);
    this.values = [
      OVERSIZED,
      'document',
      ...source.fields.flatMap(({ path }) => Object.values(fieldColumns(path))),
    ];
  }

  /** Stores the documents that `from` gives under the alias `fresh`. */
  upsert(from: string): string {
    const assignments = this.values.map((column) => `${column} = excluded.${column}`);
    return `INSERT INTO ${this.documents} AS stored SELECT fresh.* FROM ${from}
      ON CONFLICT (${this.key.map(quoteName).join(', ')}) DO UPDATE SET ${assignments.join(', ')}`;
  }

  /** The body of a function that recomputes every document, and replaces the locks by those that `newLocks` insert. */
  refill(newLocks: readonly string[]): string {
    const valuesOf = (alias: string) => `(${this.values.map((column) => `${alias}.${column}`).join(', ')})`;
    const statements = [
      `LOCK TABLE ${this.documents} IN EXCLUSIVE MODE`,
      `DELETE FROM ${this.documents} AS stored WHERE ${this.isOrphan()}`,
      `${this.upsert(`${this.parts.source} AS fresh`)} WHERE ${valuesOf('stored')} IS DISTINCT FROM ${valuesOf('excluded')}`,
      `DELETE FROM ${this.parts.locks}`,
      ...newLocks,
    ];
    // Planned anew each time, for the sizes that the tables have then.
    return `BEGIN\n${block(statements.map((statement) => `EXECUTE ${quoteText(statement)}`))}\nEND`;
  }

  /** Whether the document `stored` has outlived its row. Under row security a hidden row would look like a deleted one. */
  isOrphan(): string {
    return `NOT row_security_active(${quoteText(this.root)}::regclass) AND NOT EXISTS (SELECT FROM ${this.root} AS root WHERE ${rowOf('root', this.rootKey)} = ${rowOf('stored', this.key)} OFFSET 0)`;
  }
}

export function rowOf(alias: string, columns: readonly string[]): string {
  return `(${columns.map((column) => `${alias}.${quoteName(column)}`).join(', ')})`;
}

export function block(statements: readonly string[], depth = 1): string {
  return statements.map((statement) => `${'  '.repeat(depth)}${statement};`).join('\n');
}
