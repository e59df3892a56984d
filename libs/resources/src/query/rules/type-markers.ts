// A polymorphic belongs-to points at its target only while the row's type says so.
import type { Field, Relation } from '../../catalog/entity.js';
import { typeMarkers } from '../../catalog/polymorphism.js';
import { and, column, or, type Sql, sql } from '../../sql/sql.js';
import { valueText } from '../../sql/values/value-text.js';

/** Whether the row of `source` is of the type that this relation is for. Undefined when every row is. */
export function pointsAtTargetSql(relation: Relation, source: string): Sql | undefined {
  const markers = relation.kind === 'belongsTo' ? typeMarkers(relation) : [];
  if (markers.length === 0) return undefined;
  const holds = (field: Field, value: unknown) =>
    value === null
      ? sql`${column(source, field)} IS NULL`
      : sql`${column(source, field)} = ${valueText(field.type, value)}`;
  const { fields } = relation.source;
  return or(
    markers.map((marker) =>
      and(Object.entries(marker).map(([name, value]) => holds(fields.get(name)!, value))),
    ),
  );
}

export function isPolymorphic(relation: Relation): boolean {
  return relation.kind === 'belongsTo' && typeMarkers(relation).length > 0;
}
