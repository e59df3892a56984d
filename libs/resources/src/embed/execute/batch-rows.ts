import type { Entity, Field } from '../../catalog/entity.js';
import { realColumn, type RealTable, type RealType } from '../../database/real-table.js';
import { isAsDescribed, type TableAspect } from '../../database/signature.js';
import { expressionSql, isExpression } from '../../sequelize/query-generator.js';
import { and, join, raw, Sql, sql } from '../../sql/sql.js';
import { columnArray } from '../../sql/value-sets.js';
import { driverText, listText, valueText } from '../../sql/values/value-text.js';
import { isSame } from '../state/change.js';

/** The values of one column for each row of a batch. `undefined` stands for a row that gives none. */
export interface ColumnValues {
  readonly field: Field;
  readonly values: readonly unknown[];
}

/** A batch as a table: one bound array for each column, so no number of rows meets the limit on parameters. */
export class BatchRows {
  private readonly arrays: Sql[] = [];
  private readonly reliesOn = new Set<TableAspect>();

  constructor(
    private readonly entity: Entity,
    private readonly real: RealTable | undefined,
  ) {}

  get isEmpty(): boolean {
    return this.arrays.length === 0;
  }

  table(numbered = false): Sql {
    const names = this.arrays.map((_, index) => `"(${index})"`).join(', ');
    return sql`unnest(${join(this.arrays)}) ${raw(numbered ? `WITH ORDINALITY AS u(${names}, "(place)")` : `AS u(${names})`)}`;
  }

  /** Where the statement is only right for the table as it was described, the condition that it still is so. */
  guard(): Sql | undefined {
    const { entity, real, reliesOn } = this;
    if (!real || reliesOn.size === 0) return undefined;
    return and(Array.from(reliesOn, (aspect) => isAsDescribed(entity, real, aspect)));
  }

  /** The expression that gives each row its value: a bound one, `fallback`, or SQL of the application's own. */
  value({ field, values }: ColumnValues, fallback: string): Sql {
    const [first] = values;
    // One value for all, as a timestamp or a parent's key often is, is sent and parsed once.
    if (isConstant(field, values))
      return first === undefined ? raw(fallback) : valueSql(this.entity, field, first);

    const isBound = (value: unknown) => value !== undefined && !isExpression(value);
    if (values.every(isBound)) return this.array(field, values);

    // That a row can be given null in place of its default, or its own value unnoticed, is the description's word.
    if (values.includes(undefined)) this.reliesOn.add(fallback === 'NULL' ? 'columns' : 'triggers');
    const branches = new Map<string, number>();
    const choices = values.map((value) => {
      if (isBound(value)) return -1;
      // Left to CASE, all branches would get one type: a bigint beside a float would become a float.
      const text = isExpression(value) ? this.cast(expressionSql(this.entity.model, value), field) : fallback;
      if (text === 'NULL') return -1;
      if (!branches.has(text)) branches.set(text, branches.size);
      return branches.get(text)!;
    });
    // A domain may refuse even a null that is never stored.
    const unused = realColumn(this.real, field)?.type.isDomain ? values.find(isBound) : null;
    const given = values.map((value) => (isBound(value) ? value : unused));
    if (branches.size === 0) return this.array(field, given);
    const otherwise = values.some(isBound) ? this.array(field, given) : raw('NULL');
    const choice = this.add(sql`${`{${choices.join()}}`}::int[]`);
    const whens = Array.from(branches, ([text, index]) => `WHEN ${index} THEN ${text}`);
    return sql`CASE ${raw([choice, ...whens].join(' '))} ELSE ${otherwise} END`;
  }

  array(field: Field, values: readonly unknown[]): Sql {
    const { type } = field;
    const asText = () => this.add(sql`${listText(type, values)}::text[]`);
    if (type.kind === 'geometry') return raw(`ST_GeomFromGeoJSON(${asText()})`);
    const real = realColumn(this.real, field);
    // Borrowing a column's type takes the right to read it.
    if (!real || (real.readable && !travelsAsText(real.type)))
      return raw(this.add(columnArray(this.entity, field, values)));
    return raw(this.cast(asText(), field));
  }

  private cast(expression: string, field: Field): string {
    const real = realColumn(this.real, field);
    this.reliesOn.add('columns');
    return real ? `(${expression})::${real.type.cast}` : expression;
  }

  private add(array: Sql): string {
    return `u."(${this.arrays.push(array) - 1})"`;
  }
}

/** There are no arrays of arrays, `unnest` takes a composite apart, and boxes are not separated by commas. */
function travelsAsText({ form, name }: RealType): boolean {
  return form === 'array' || form === 'composite' || name === 'box';
}

export function isConstant({ type }: Field, values: readonly unknown[]): boolean {
  const [first] = values;
  // Other types have equal values that are stored differently, such as 1.0 and 1.00.
  const isTimestamp = type.kind === 'timestamp';
  // A type of the application's own may encode one value differently each time, as a cipher does.
  if (type.custom?.encode && values.length > 1 && first !== undefined && !isExpression(first)) return false;
  return values.every((value) => value === first || (isTimestamp && isSame(type, value, first)));
}

/** One value, without a type, so that PostgreSQL reads it as whatever it is assigned to. */
export function valueSql(
  { model }: Entity,
  { type }: Field,
  value: unknown,
  bind = (text: string | null) => sql`${text}`,
): Sql {
  if (isExpression(value)) return raw(expressionSql(model, value));
  if (value !== null && type.custom?.encode) {
    const { texts, values } = type.custom.encode(value);
    return new Sql(
      texts,
      values.map((part) => bind(driverText(part))),
    );
  }
  const bound = bind(valueText(type, value));
  return type.kind === 'geometry' ? sql`ST_GeomFromGeoJSON(${bound}::text)` : bound;
}

/** Whether the value's own data type puts SQL around it, which no array can carry. */
export function needsOwnSql({ type }: Field, value: unknown): boolean {
  if (!type.custom?.encode || value === null || value === undefined || isExpression(value)) return false;
  return type.custom.encode(value).texts.join('') !== '';
}

/** `literal('DEFAULT')` is no expression: it can only stand alone. */
export function isDefault({ model }: Entity, value: unknown): boolean {
  return isExpression(value) && /^\s*DEFAULT\s*$/i.test(expressionSql(model, value));
}
