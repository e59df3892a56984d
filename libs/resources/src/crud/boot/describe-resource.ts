import type { CallerOptions } from '../../access/caller.js';
import type { EntityView } from '../../access/entity-view.js';
import type { Entity, Relation, RelationTree } from '../../catalog/entity.js';
import { relationNamed, relationTree } from '../../catalog/relation-tree.js';
import { declarationError, ResourceError } from '../../errors/resource-error.js';
import type { AssociationOptions, DtoOptions, RouteSetting } from '../crud-options.js';
import { dialects } from '../dialects/dialects.js';
import type { QueryDialect } from '../dialects/query-dialect.js';
import { checkAssociationOptions, checkOptions } from './check-options.js';
import type { Options } from './definition.js';

/** A controller's options, resolved against its entity on one connection. */
export interface Resource {
  readonly controllerName: string;
  readonly entity: Entity;
  /** By association path. The controller's own is under `undefined`. */
  readonly endpoints: ReadonlyMap<string | undefined, Endpoint>;
  readonly callerOptions: CallerOptions;
  readonly dialect: QueryDialect;
  readonly href: boolean;
  readonly pageSize: { readonly default: number; readonly max: number };
  readonly ownParameters: readonly string[];
}

/** The rows behind one URL: the controller's own, or those of a relation. */
export interface Endpoint {
  readonly entity: Entity;
  /** The way here from the controller's entity, and its last step. */
  readonly relations: readonly Relation[];
  readonly via: Relation | undefined;
  /** What a query may follow. */
  readonly reach: RelationTree;
  /** What a document may write. */
  readonly tree: RelationTree;
  readonly routes: Readonly<Record<string, RouteSetting | undefined>>;
  readonly dto: DtoOptions;
}

const DEFAULT_PAGE = 25;
const LARGEST_PAGE = 1000;

export function describeResource(controllerName: string, entity: Entity, options: Options): Resource {
  try {
    checkOptions(entity, options);
    const { dialect: chosen = 'native', pageSize = {}, ownParameters = [] } = options;
    const dialect = typeof chosen === 'string' ? dialects[chosen] : chosen;
    const max = pageSize.max ?? Math.max(LARGEST_PAGE, pageSize.default ?? 0);
    return {
      controllerName,
      entity,
      endpoints: describeEndpoints(entity, options),
      callerOptions: { publicNamesOnly: true, narrow: options.fields && narrowing(entity, options.fields) },
      dialect,
      href: options.href ?? dialect.href ?? false,
      pageSize: { default: pageSize.default ?? Math.min(DEFAULT_PAGE, max), max },
      ownParameters,
    };
  } catch (error) {
    throw error instanceof ResourceError ? declarationError(controllerName, error.message) : error;
  }
}

function describeEndpoints(root: Entity, options: Options): Map<string | undefined, Endpoint> {
  const describe = (relations: Relation[], own: AssociationOptions): Endpoint => {
    const via = relations.at(-1);
    const entity = via?.target ?? root;
    const resolve = (option: 'include' | 'embed') => {
      const [given, inherited] = [own[option], options[option]];
      if (given) return relationTree(entity, given);
      return inherited && beneath(relationTree(root, inherited), relations);
    };
    const tree = resolve('embed') ?? entity.embedded;
    const { routes = {}, dto = {} } = own;
    return { entity, relations, via, tree, reach: resolve('include') ?? tree, routes, dto };
  };

  const endpoints = new Map<string | undefined, Endpoint>([[undefined, describe([], options)]]);
  const associations = associationsOf(root, options);
  for (const [path, own] of associations) {
    if (!own) continue;
    const relations: Relation[] = [];
    for (const name of path.split('.')) {
      relations.push(relationNamed(relations.at(-1)?.target ?? root, name));
      const prefix = relations.map((relation) => relation.name).join('.');
      checkAssociationOptions(relations, prefix === path ? own : {});
      if (prefix === path) endpoints.set(path, describe(relations, own));
      // The steps on the way get routes too, no less guarded than the path that implies them.
      else if (!associations.has(prefix) && !endpoints.has(prefix))
        endpoints.set(prefix, describe([...relations], { routes: own.routes }));
    }
  }
  return endpoints;
}

function associationsOf(
  entity: Entity,
  { associations = [] }: Options,
): Map<string, AssociationOptions | false> {
  if (associations === false) return new Map();
  if (associations === true) {
    const shown = [...entity.relations.values()].filter(({ rules }) => !rules.hidden && !rules.writeOnly);
    return new Map(shown.map(({ name }) => [name, {}]));
  }
  if (Array.isArray(associations)) return new Map(associations.map((path: string) => [path, {}]));
  return new Map(
    Object.entries(associations).map(([path, own]) => [path, own === true ? {} : ((own as object) ?? false)]),
  );
}

function beneath(tree: RelationTree, relations: readonly Relation[]): RelationTree {
  return relations.reduce((level, { name }) => level.get(name)?.children ?? new Map(), tree);
}

function narrowing(entity: Entity, fields: readonly string[]): (view: EntityView) => EntityView {
  const narrowed = new WeakMap<EntityView, EntityView>();
  return (view) => {
    if (view.entity !== entity) return view;
    if (!narrowed.has(view)) narrowed.set(view, view.narrowedTo(fields));
    return narrowed.get(view)!;
  };
}
