import type { Branch, Entity, Field, Relation, RelationTree } from './entity.js';

/** What the database has a say in. */
export type FieldFacts = Pick<Field, 'type' | 'filledByDatabase'>;

type Copy<Thing> = (given: Thing) => Thing;

/** A copy of all of a connection's entities, in the same order, whose fields have other facts. It leads only to itself. */
export function retypeEntities(
  entities: readonly Entity[],
  facts: ReadonlyMap<Field, FieldFacts>,
): readonly Entity[] {
  const peers: Entity[] = [];

  const field: Copy<Field> = copier((given) => ({
    ...given,
    ...facts.get(given),
    twins: given.twins.map(field),
  }));
  const optional = (given: Field | undefined) => given && field(given);

  const tree: Copy<RelationTree> = copier(
    (given) => mapValues(given, branch),
    () => new Map(),
  );
  const branch = (given: Branch): Branch => ({
    relation: relation(given.relation),
    children: tree(given.children),
  });

  const relation: Copy<Relation> = copier((given) => {
    const ends = { source: entity(given.source), target: entity(given.target) };
    if (given.kind === 'custom') return { ...given, ...ends };
    const keyed = {
      ...ends,
      sourceField: field(given.sourceField),
      targetField: field(given.targetField),
      matchBy: given.matchBy.map(field),
      position: optional(given.position),
    };
    if (given.kind !== 'manyToMany') return { ...given, ...keyed };
    const { through } = given;
    const links = { toSource: field(through.toSource), toTarget: field(through.toTarget) };
    return { ...given, ...keyed, through: { ...through, ...links, entity: entity(through.entity) } };
  });

  const entity: Copy<Entity> = copier((given) => ({
    ...given,
    peers,
    fields: mapValues(given.fields, field),
    columns: given.columns.map(field),
    key: given.key.map(field),
    version: optional(given.version),
    createdAt: optional(given.createdAt),
    updatedAt: optional(given.updatedAt),
    deletedAt: optional(given.deletedAt),
    relations: mapValues(given.relations, relation),
    foreignKeys: given.foreignKeys.map((key) => ({
      ...key,
      field: field(key.field),
      target: entity(key.target),
      targetField: field(key.targetField),
    })),
    embedded: tree(given.embedded),
  }));

  const unfilled: (() => void)[] = [];
  /** Copies each thing once. A copy is handed out empty and filled later, since the things lead back to each other. */
  function copier<Thing extends object>(copy: Copy<Thing>, empty = (): object => ({})): Copy<Thing> {
    const copies = new Map<Thing, Thing>();
    return (given: Thing): Thing => {
      if (!copies.has(given)) {
        const made = empty();
        copies.set(given, made as Thing);
        unfilled.push(() => fill(made, copy(given)));
      }
      return copies.get(given)!;
    };
  }

  peers.push(...entities.map(entity));
  // The list grows as it is worked through.
  for (const complete of unfilled) complete();
  return peers;
}

function fill(empty: object, contents: object): void {
  if (empty instanceof Map) (contents as typeof empty).forEach((value, key) => empty.set(key, value));
  else Object.freeze(Object.assign(empty, contents));
}

function mapValues<Value>(map: ReadonlyMap<string, Value>, change: (value: Value) => Value) {
  return new Map(Array.from(map, ([name, value]) => [name, change(value)]));
}
