import { byIdentity } from '../collections/by-identity.js';
import { Recent } from '../collections/recent.js';
import { declarationError } from '../errors/resource-error.js';
import { unknownName } from '../errors/suggest.js';
import type { EntityClass } from './declarations.js';
import type { Entity, Relation, RelationTree } from './entity.js';

/** A relation named the way Sequelize's `include` names it. */
export interface IncludeObject {
  /** The relation's name, or its Sequelize association. */
  readonly association?: string | { readonly as: string };
  /** The related entity. It is enough by itself when only one relation leads there. */
  readonly model?: EntityClass;
  /** The relation's name, beside `model`. */
  readonly as?: string;
  /** The relations beneath this one. */
  readonly include?: IncludeEntry | readonly IncludeEntry[];
}

/** A dotted path, a Sequelize include object, an association or a related entity. */
export type IncludeEntry = string | IncludeObject | EntityClass;

/**
 * Builds a Sequelize-style include from an association and those nested in it.
 *
 * @example
 * ```ts
 * await embed.insert(Order, { items: [{ product: { name: 'Card' } }] }, [mkInclude('items', mkInclude('product'))]);
 * ```
 */
export function mkInclude(
  association: string | { readonly as: string },
  ...children: IncludeEntry[]
): IncludeObject {
  return { association, include: children };
}

type GrowingTree = Map<string, { relation: Relation; children: GrowingTree }>;

const MOST_TREES = 64;

const treesOf = byIdentity<Entity, Recent<string, RelationTree>>(() => new Recent(MOST_TREES));

/** Resolves relations that the application's own code names. The same paths give the same tree, which plans are kept by. */
export function relationTree(entity: Entity, include: IncludeEntry | readonly IncludeEntry[]): RelationTree {
  const paths = [include].flat().every((entry) => typeof entry === 'string')
    ? JSON.stringify(include)
    : undefined;
  const known = paths === undefined ? undefined : treesOf(entity).get(paths);
  if (known) return known;
  const tree: GrowingTree = new Map();
  addEntries(tree, entity, include);
  return paths === undefined ? tree : treesOf(entity).set(paths, tree);
}

function addEntries(
  tree: GrowingTree,
  entity: Entity,
  include: IncludeEntry | readonly IncludeEntry[],
): void {
  for (const entry of [include].flat()) {
    let [level, owner] = [tree, entity];
    for (const name of pathOf(entity, entry).split('.')) {
      const relation = relationNamed(owner, name);
      const branch = level.get(name) ?? { relation, children: new Map() as GrowingTree };
      level.set(name, branch);
      [level, owner] = [branch.children, relation.target];
    }
    if (typeof entry !== 'object') continue;
    // Ignoring these would let a write replace rows that its caller meant to leave out.
    const narrowing = ['where', 'limit'].find((option) => option in entry);
    if (narrowing) {
      throw declarationError(
        `${entity.name}.${pathOf(entity, entry)}`,
        `This include only names relations. Remove \`${narrowing}\`.`,
      );
    }
    if (entry.include) addEntries(level, owner, entry.include);
  }
}

export function relationNamed(entity: Entity, name: string): Relation {
  const relation = entity.relations.get(name);
  const fault = entity.faultyRelations.get(name);
  if (fault) throw declarationError(`${entity.name}.${name}`, fault);
  if (!relation) throw declarationError(entity.name, unknownName('relation', name, entity.relations.keys()));
  return relation;
}

function pathOf(entity: Entity, entry: IncludeEntry): string {
  if (typeof entry === 'string') return entry;
  const { association, as, model }: IncludeObject = typeof entry === 'function' ? { model: entry } : entry;
  return (
    (typeof association === 'object' ? association.as : association) ??
    as ??
    onlyRelationTo(entity, model).name
  );
}

export function onlyRelationTo(entity: Entity, model: EntityClass | undefined): Relation {
  if (!model) throw declarationError(entity.name, 'An include needs `association`, `as` or `model`.');
  const [relation, ...others] = [...entity.relations.values()].filter(({ target }) =>
    isEntityOf(target, model),
  );
  if (relation && others.length === 0) return relation;
  const count = relation ? 'several relations' : 'no relation';
  throw declarationError(entity.name, `It has ${count} to ${model.name}. Name the relation instead.`);
}

/** In repository mode the bound model is a subclass of the declared one. */
export function isEntityOf(entity: Entity, model: object): boolean {
  const { repositoryMode = false } = entity.connection.sequelize;
  return entity.model === model || (repositoryMode && Object.getPrototypeOf(entity.model) === model);
}

/** Whether `next` only walks `previous` backwards, as `Item.order` does after `Order.items`. */
export function isInverse(previous: Relation, next: Relation): boolean {
  if (previous.kind === 'custom' || next.kind === 'custom') return false;
  if (previous.kind === 'manyToMany' || next.kind === 'manyToMany') {
    return (
      previous.kind === 'manyToMany' &&
      next.kind === 'manyToMany' &&
      previous.through.toSource === next.through.toTarget
    );
  }
  return previous.sourceField === next.targetField && previous.targetField === next.sourceField;
}
