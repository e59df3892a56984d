import type { Member } from '../../access/entity-view.js';
import type { Entity, Relation, Row } from '../../catalog/entity.js';
import { isRecord, Misfit } from '../../sql/values/misfit.js';
import { parseValue } from '../../sql/values/parse-value.js';
import type { BodyTarget } from './routed-request.js';

/** A form has no null and no list of one: a blank that cannot be text is empty, and a lone value may be a list. */
export function fromForm(request: BodyTarget, document: Row): Row {
  return mapMembers(request, document, ({ field, relation }, value) => {
    const isList = relation ? relation.many : field.type.kind === 'array';
    if (value === '') return isList ? [] : field?.type.kind === 'text' ? value : null;
    return isList && typeof value === 'string' ? [value] : value;
  });
}

/** The writer reads `"12"` and `"true"` by column type, so a DTO's `@IsInt()` must see them read the same way. */
export function withTypedScalars(request: BodyTarget, document: Row): Row {
  return mapMembers(request, document, ({ field }, value) => {
    if (typeof value !== 'string' || !field || field.rules.parse) return value;
    if (!['integer', 'float', 'boolean'].includes(field.type.kind)) return value;
    const parsed = parseValue(field.type, value, true);
    return parsed instanceof Misfit ? value : parsed;
  });
}

/** Copies a document with its known members converted. Whatever is wrong with it is left for the writer to report. */
function mapMembers(
  request: BodyTarget,
  document: Row,
  convert: (member: Member, value: unknown) => unknown,
): Row {
  const { caller, bodyEntity } = request;
  const { nesting } = bodyEntity.connection.limits;

  const mapRow = (entity: Entity, via: Relation | undefined, row: unknown, depth: number): unknown => {
    if (!isRecord(row) || depth > nesting) return row;
    const link = via?.kind === 'manyToMany' ? via.through.entity : undefined;
    const entries = Object.entries(row).map(([name, given]): [string, unknown] => {
      const member = caller.member(caller.view(entity), name);
      if (!member) return [name, name === link?.name ? mapRow(link, undefined, given, depth) : given];
      const { relation } = member;
      const value = convert(member, given);
      if (!relation) return [name, value];
      const mapChild = (child: unknown) => mapRow(relation.target, relation, child, depth + 1);
      return [name, Array.isArray(value) ? value.map(mapChild) : mapChild(value)];
    });
    return Object.fromEntries(entries);
  };
  return mapRow(bodyEntity, request.endpoint.via, document, 0) as Row;
}
