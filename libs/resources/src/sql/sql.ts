import type { Entity, Field } from '../catalog/entity.js';

/** A piece of SQL whose values stay apart from its text until the server binds them. */
export class Sql {
  constructor(
    private readonly texts: readonly string[],
    private readonly parts: readonly unknown[],
  ) {}

  /** Appends its values to `values`, and returns its text with their placeholders. `slots` is for a `Template`. */
  render(values: unknown[], slots?: Sql[]): string {
    let text = this.texts[0]!;
    for (let index = 0; index < this.parts.length; index++) {
      const part = this.parts[index];
      text +=
        (part instanceof Sql ? part.render(values, slots) : `$${values.push(part)}`) + this.texts[index + 1]!;
    }
    return text;
  }
}

/** The columns of a union's result that each of its selects fills, and the first column after them all. */
export interface Sections {
  readonly list: readonly { readonly start: number; readonly width: number }[];
  readonly end: number;
}

/** A whole statement, with what its sender must know of it. */
export class Statement extends Sql {
  constructor(
    text: Sql,
    /** Set if the server may keep it: what decides the meaning of its names, and what its plan may have built in. */
    readonly scope: string | undefined,
    readonly sections: Sections | undefined,
  ) {
    super(['', ''], [text]);
  }
}

/**
 * Marks a statement for which one plan suits all values. Once it is outdated it fails with an `OutdatedStatement`, so
 * whoever sends it must be able to start over.
 */
export function preparable(statement: Sql, { planScope }: { readonly planScope: string | undefined }): Sql {
  if (planScope === undefined) return statement;
  return new Statement(statement, planScope, statement instanceof Statement ? statement.sections : undefined);
}

/**
 * Marks a union in which each row starts with the index of its section. It is answered as one statement for each section
 * would be. A row keeps the cells of its section, and those that come after all sections.
 */
export function inSections(union: Sql, sections: Sections): Sql {
  return new Statement(union, undefined, sections);
}

/** Interpolated `Sql` is spliced in; anything else is bound. */
export function sql(
  texts: TemplateStringsArray,
  ...parts: (Sql | string | number | null | readonly string[])[]
): Sql {
  return new Sql(texts, parts);
}

/** Text that is already SQL. Never a caller's. */
export function raw(text: string): Sql {
  return new Sql([text], []);
}

export function join(pieces: readonly Sql[], separator = ', '): Sql {
  const texts = [''];
  for (let left = pieces.length; left > 0; left--) texts.push(left > 1 ? separator : '');
  return new Sql(texts, pieces);
}

export const TRUE = raw('TRUE');
export const FALSE = raw('FALSE');
export const NOTHING = raw('');

export function and(conditions: readonly (Sql | undefined)[]): Sql {
  const present = conditions.filter(
    (condition): condition is Sql => condition !== undefined && condition !== TRUE,
  );
  return present.length > 1 ? sql`(${join(present, ' AND ')})` : (present[0] ?? TRUE);
}

export function or(conditions: readonly Sql[]): Sql {
  return conditions.length > 1 ? sql`(${join(conditions, ' OR ')})` : (conditions[0] ?? FALSE);
}

/** Zero, or else an error that quotes `reason`. Plain SQL has no way to raise one but to make one. */
export function failUnless(condition: Sql, reason: string): Sql {
  return sql`(CASE WHEN ${condition} THEN '0' ELSE '${raw(reason)}' END)::int`;
}

export function quoteName(name: string): string {
  return `"${name.includes('"') ? name.replaceAll('"', '""') : name}"`;
}

export function tableName({ table }: Pick<Entity, 'table'>): string {
  return table.schema ? `${quoteName(table.schema)}.${quoteName(table.name)}` : quoteName(table.name);
}

export function tableAs(entity: Entity, alias: string): Sql {
  return raw(`${tableName(entity)} AS ${alias}`);
}

export function column(alias: string, field: Field): Sql {
  return raw(`${alias}.${quoteName(field.column)}`);
}

export function columns(alias: string, fields: readonly Field[]): Sql {
  return raw(fields.map((field) => `${alias}.${quoteName(field.column)}`).join(', '));
}
