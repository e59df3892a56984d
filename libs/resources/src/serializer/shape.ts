import type { Caller } from '../access/caller.js';
import type { Entity } from '../catalog/entity.js';
import { invalidQuery, NameResolver } from '../query/filter/name-resolver.js';
import { splitPath } from '../query/plan/query-parts.js';

/** What one call wants of one level of the graph. */
export interface Shape {
  /** Attribute names and computed keys; undefined for all. */
  fields: Set<string> | undefined;
  /** Emit every loaded relation (true), only the named ones (false), or as the entity's schema says. */
  readonly allRelations: boolean | undefined;
  /**
   * Whether `emptyPolicy` covers columns and relations. A controller loads all that was asked for, so what it lacks
   * was withheld, and a null in its place would be stored when the response is sent back.
   */
  readonly fillsMissing: boolean;
  readonly named: Map<string, Shape>;
}

export interface ShapeOptions {
  readonly include?: readonly string[] | { readonly all: boolean } | undefined;
  readonly fields?: readonly string[] | undefined;
  readonly fillsMissing?: boolean;
}

export function shapeOf(caller: Caller, entity: Entity, options: ShapeOptions): Shape {
  const { include, fields = [], fillsMissing = false } = options;
  const paths = Array.isArray(include) ? (include as readonly string[]) : [];
  const allRelations = include && 'all' in include ? include.all : include && false;
  const level = (): Shape => ({ fields: undefined, allRelations, fillsMissing, named: new Map() });

  const add = (shape: Shape, resolver: NameResolver, path: string, pointer: '/include' | '/fields'): void => {
    const [name, rest] = splitPath(path);
    const isLeaf = pointer === '/fields' && rest === undefined;
    if (isLeaf && resolver.view.computes(name)) {
      (shape.fields ??= new Set()).add(name);
      return;
    }
    const { relation, property } =
      pointer === '/fields' ? resolver.member(name, pointer) : resolver.relation(name, pointer);
    if (!relation) {
      if (!isLeaf) throw invalidQuery(pointer, `"${name}" has no fields of its own.`, 'unknown_field');
      (shape.fields ??= new Set()).add(property);
      return;
    }
    if (!shape.named.has(property)) shape.named.set(property, level());
    if (rest !== undefined) add(shape.named.get(property)!, resolver.into(relation, pointer), rest, pointer);
  };

  const root = level();
  for (const path of paths) add(root, NameResolver.root(caller, entity), path, '/include');
  for (const path of fields) add(root, NameResolver.root(caller, entity), path, '/fields');
  return root;
}
