import { stringify } from 'csv-stringify/sync';
import type { Row } from '../../catalog/entity.js';
import { isRecord } from '../../sql/values/misfit.js';

export interface Column {
  /** The way to its value in a row that is ready to send. */
  readonly path: readonly string[];
  /** In JSON even a text is quoted. Among `any` values, a text may be a number that starts with its sign. */
  readonly holds: 'text' | 'json' | 'any';
}

/** What Excel, LibreOffice or Sheets would run, in full-width forms too. */
const FORMULA = /^[\t\r\n]|^\s*[=+\-@\uFF1D\uFF0B\uFF0D\uFF20]/;
/** A signed number, however it is grouped, perhaps with a currency or a unit. It holds nothing that could be run. */
const NUMBER =
  /^[-+](Infinity|(\p{L}{0,2}\p{Sc}|[A-Z]{3}\s)?\s?[\d.,][\d.,'’\p{Zs}]*([eE][+-]?\d+)?(%|\p{Sc}|\p{L}{1,3}\.?)?)$/u;

/** Without the BOM, Excel reads the file in a legacy code page. */
export function csvHeader(columns: readonly Column[]): string {
  return `\uFEFF${lines([columns.map(({ path }) => asText(path.join('.')))])}`;
}

export function csvLines(columns: readonly Column[], rows: readonly Row[]): string {
  return lines(rows.map((row) => columns.map((column) => cellOf(row, column))));
}

function lines(records: (string | null)[][]): string {
  return stringify(records, {
    record_delimiter: 'windows',
    // Where Excel splits at semicolons or tabs, what follows one in an unquoted cell would start a cell of its own.
    quoted_match: /[\r\n;\t]/,
    // A lone empty cell would be a blank line, which readers skip.
    quoted_empty: records[0]?.length === 1 || undefined,
  });
}

function cellOf(row: Row, { path, holds }: Column): string | null {
  const value = path.reduce<unknown>((held, name) => (isRecord(held) ? held[name] : undefined), row);
  if (value === null || value === undefined) return null;
  if (holds === 'json') return JSON.stringify(value);
  if (typeof value === 'string') return holds === 'any' && NUMBER.test(value) ? value : asText(value);
  return value instanceof Date ? value.toISOString() : JSON.stringify(value);
}

function asText(text: string): string {
  return FORMULA.test(text) ? `'${text}` : text;
}
