// Several classes can map one table, as a base class and its subclasses do. What one of them says of the table's rows
// holds whichever class writes them.
import { modelFacts } from '../sequelize/models.js';
import type { Entity, Field, ManyToManyRelation, OwnedRelation, Row, Scope } from './entity.js';

export function sharesTable({ table }: Entity, other: Entity): boolean {
  return table.name === other.table.name && (table.schema ?? 'public') === (other.table.schema ?? 'public');
}

/** The attribute under which `entity` knows the column of another class's field. */
function fieldOn(entity: Entity, field: Field): Field | undefined {
  return entity.columns.find(({ column }) => column === field.column);
}

const versions = new WeakMap<Entity, Field | undefined>();

/** The version of the entity's rows, which another class on its table may be the one to declare. */
export function tableVersion(entity: Entity): Field | undefined {
  if (entity.version) return entity.version;
  if (!versions.has(entity))
    versions.set(entity, entity.peers.find((other) => other.version && sharesTable(entity, other))?.version);
  return versions.get(entity);
}

/** A relation to another class's rows, in the attributes of `entity`. Undefined if it cannot hold rows of that one. */
export function relationAsOf(
  entity: Entity,
  relation: OwnedRelation | ManyToManyRelation,
): OwnedRelation | ManyToManyRelation | undefined {
  const {
    entity: holder,
    toSource,
    scope: declared,
  } = relation.kind === 'owned'
    ? { entity: relation.target, toSource: relation.targetField, scope: relation.scope }
    : relation.through;
  if (holder === entity) return relation;
  const field = sharesTable(entity, holder) && fieldOn(entity, toSource);
  if (!field) return undefined;
  const keys = entity.foreignKeys.filter((key) => key.field === field);
  if (keys.length > 0 && !keys.some(({ target }) => sharesTable(target, relation.source))) return undefined;

  const scope = scopeAsOf(entity, holder, declared);
  const position = relation.position && fieldOn(entity, relation.position);
  if (relation.kind === 'owned') return { ...relation, target: entity, targetField: field, scope, position };
  const toTarget = fieldOn(entity, relation.through.toTarget);
  return (
    toTarget && {
      ...relation,
      position,
      through: { ...relation.through, entity, toSource: field, toTarget, scope },
    }
  );
}

/** The plain values that make a row one of the holder's, and put it into the relation. */
function scopeAsOf(entity: Entity, holder: Entity, declared: Scope | undefined): Scope | undefined {
  const wanted: Row = {
    ...(holder.deletedAt && !entity.deletedAt && { [holder.deletedAt.name]: liveValueOf(holder) }),
    ...(modelFacts(holder.model).defaultScope.where as Row | undefined),
    ...declared?.values,
  };
  const entries = Object.entries(wanted).flatMap(([name, value]) => {
    const field = holder.fields.get(name);
    const own = field && (value === null || typeof value !== 'object') && fieldOn(entity, field);
    return own ? [[own.name, value] as const] : [];
  });
  const values = Object.fromEntries(entries);
  return entries.length > 0 ? { where: values, values } : undefined;
}

function liveValueOf({ model, deletedAt }: Entity): unknown {
  return model.getAttributes()[deletedAt!.name]!.defaultValue ?? null;
}
