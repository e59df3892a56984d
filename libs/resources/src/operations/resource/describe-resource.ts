import type { CallerOptions } from '../../access/caller.js';
import type { EntityView } from '../../access/entity-view.js';
import type { Entity, Field, Relation, RelationTree } from '../../catalog/entity.js';
import { relationNamed, relationTree } from '../../catalog/relation-tree.js';
import { byIdentity } from '../../collections/by-identity.js';
import { declarationError, ResourceError } from '../../errors/resource-error.js';
import { checkAssociationOptions, checkOptions } from './check-options.js';
import type { AssociationOptions, DtoOptions, OperationOptions, RouteSetting } from './options.js';

/** A controller's options, resolved against its entity on one connection. */
export interface Resource {
  readonly controllerName: string;
  readonly entity: Entity;
  /** By association path. The controller's own is under `undefined`. */
  readonly endpoints: ReadonlyMap<string | undefined, Endpoint>;
  readonly callerOptions: CallerOptions;
  /** The attribute that the `key` option names, unless that is the primary key. */
  readonly address: Field | undefined;
  /** The named scopes of the controller's own rows. */
  readonly scope: unknown;
  readonly prune: boolean;
  readonly count: boolean | 'estimated';
  readonly requireIfMatch: boolean;
  readonly pageSize: { readonly default: number; readonly max: number };
  /** The same resource, for its entity as other tables have typed it. */
  typedAs(entity: Entity): Resource;
}

/** The rows behind one URL: the controller's own, or those of a relation. */
export interface Endpoint {
  readonly entity: Entity;
  /** The way here from the controller's entity, and its last step. */
  readonly relations: readonly Relation[];
  readonly via: Relation | undefined;
  /** What names one of these rows in a URL. */
  readonly address: readonly Field[];
  /** What a query may follow. */
  readonly reach: RelationTree;
  /** What a document may write. */
  readonly tree: RelationTree;
  readonly routes: Readonly<Record<string, RouteSetting | undefined>>;
  readonly dto: DtoOptions;
}

const DEFAULT_PAGE = 25;
const LARGEST_PAGE = 1000;

export function describeResource(
  controllerName: string,
  entity: Entity,
  options: OperationOptions,
): Resource {
  const typedAs = byIdentity((typed: Entity): Resource => ({
    ...inController(controllerName, () => resolve(typed, options)),
    controllerName,
    typedAs,
  }));
  return typedAs(entity);
}

function resolve(entity: Entity, options: OperationOptions): Omit<Resource, 'controllerName' | 'typedAs'> {
  checkOptions(entity, options);
  const { pageSize = {} } = options;
  const max = pageSize.max ?? Math.max(LARGEST_PAGE, pageSize.default ?? 0);
  const named = options.key === undefined ? undefined : entity.fields.get(options.key);
  const address = entity.key.length === 1 && named === entity.key[0] ? undefined : named;
  const fields = options.fields && [...options.fields, ...(address ? [address.name] : [])];
  return {
    entity,
    endpoints: describeEndpoints(entity, options, address),
    callerOptions: { publicNamesOnly: true, narrow: fields && narrowing(entity, fields) },
    address,
    scope: options.scope,
    prune: options.prune ?? false,
    count: options.count ?? true,
    requireIfMatch: options.requireIfMatch ?? false,
    pageSize: { default: pageSize.default ?? Math.min(DEFAULT_PAGE, max), max },
  };
}

/** Puts the controller's name before what `check` finds wrong with its options. */
export function inController<Result>(controllerName: string, check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    throw error instanceof ResourceError ? declarationError(controllerName, error.message) : error;
  }
}

function describeEndpoints(
  root: Entity,
  options: OperationOptions,
  key: Field | undefined,
): Map<string | undefined, Endpoint> {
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
    const address = key && !via ? [key] : entity.key;
    return { entity, relations, via, address, tree, reach: resolve('include') ?? tree, routes, dto };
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
  { associations = [] }: OperationOptions,
): Map<string, AssociationOptions | false> {
  if (associations === false) return new Map();
  if (associations === true) {
    const shown = [...entity.relations.values()].filter(({ rules }) => !rules.hidden && !rules.writeOnly);
    // A faulty relation is named too, so that serving it fails with its cause.
    return new Map(
      [...shown.map(({ name }) => name), ...entity.faultyRelations.keys()].map((name) => [name, {}]),
    );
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
  return byIdentity((view: EntityView) =>
    view.entity.model === entity.model ? view.narrowedTo(fields) : view,
  );
}
