import type { Entity, Relation, RelationTree } from '../../catalog/entity.js';
import type { Resource } from '../../operations/resource/describe-resource.js';
import { isGuarded } from './nest-metadata.js';
import { methodsAt } from './own-routes.js';
import type { Route } from './route-table.js';
import type { WrittenMethods } from './written-methods.js';

/** For each entity without a policy that a controller leads to from one that has a policy, what to do about it. */
export function unprotectedEntities({
  controllerName,
  entity: root,
  endpoints,
}: Resource): Map<Entity, string> {
  const warnings = new Map<Entity, string>();
  const follow = (relation: Relation, protectedAbove: Entity | undefined): Entity | undefined => {
    const { source, target, name } = relation;
    const from = source.resource.policy ? source : protectedAbove;
    if (from && !target.resource.policy && !warnings.has(target)) {
      warnings.set(
        target,
        `${target.name} has no policy, and ${controllerName} leads to it through ${source.name}.${name}. ` +
          `The policy of ${from.name} does not cover it. ${fixFor(relation)}`,
      );
    }
    return from;
  };
  // A recursive relation makes a tree cyclic.
  const walk = (
    tree: RelationTree,
    protectedAbove: Entity | undefined,
    above: readonly RelationTree[],
  ): void => {
    if (above.filter((other) => other === tree).length > 1) return;
    for (const { relation, children } of tree.values())
      if (!relation.rules.hidden) walk(children, follow(relation, protectedAbove), [...above, tree]);
  };
  for (const { relations, reach, tree } of endpoints.values()) {
    const from = relations.reduce((above, relation) => follow(relation, above), root.resource.policy && root);
    for (const paths of new Set([reach, tree])) walk(paths, from, []);
  }
  return warnings;
}

function fixFor(relation: Relation): string {
  const { source, target } = relation;
  const open = 'or { scope: () => true } if every caller may read and change its rows.';
  if (relation.kind !== 'owned') return `Give it @Resource({ policy }) with a scope of its own, ${open}`;
  const back = [...target.relations.values()].find(
    (other) => other.kind === 'belongsTo' && other.sourceField === relation.targetField,
  );
  const name = back?.name ?? `<a belongs-to ${source.name}>`;
  return `Give it @Resource({ policy: { inherit: '${name}' } }), ${open}`;
}

/** PUT and PATCH do the same here, so a guarded route of the application's for one leaves the other as a way round. */
export function openUpdates(
  controller: { readonly name: string; readonly prototype: unknown },
  routes: readonly Route[],
  written: WrittenMethods,
): string[] {
  return routes.flatMap((route) => {
    if (route.name !== 'update' || methodsAt(written, route).size > 0) return [];
    if (isGuarded((controller.prototype as Record<string, object>)[route.method]!)) return [];
    const verb = route.verb === 'PUT' ? 'PATCH' : 'PUT';
    const [own] = [...methodsAt(written, { ...route, verb })].find(([, method]) => isGuarded(method)) ?? [];
    const routesOption = route.association ? `the routes of "${route.association}"` : '`routes`';
    return own === undefined
      ? []
      : `${controller.name}.${own} guards ${verb} ${route.path}, but the built-in ${route.verb} ${route.path} ` +
          `makes the same changes without those guards. In ${routesOption}, give \`update\` the same guards, or false.`;
  });
}

/** The methods in which an application may have put rules, by the optional route that does the same without them. */
const passedOver: Partial<Record<Route['name'], readonly string[]>> = {
  aggregate: ['list', 'afterList'],
  export: ['list'],
  updateMany: ['update', 'afterUpdate'],
  deleteMany: ['delete', 'beforeDelete', 'afterDelete'],
  purge: ['delete'],
};

export function skippedMethods(
  controllerName: string,
  routes: readonly Route[],
  isWritten: (method: string) => boolean,
): string[] {
  return routes.flatMap(({ name }) => {
    const skipped = isWritten(name) ? [] : (passedOver[name]?.filter(isWritten) ?? []);
    return skipped.length === 0
      ? []
      : `${controllerName}: the route \`${name}\` does not run your ${skipped.join(' or ')}. ` +
          `Override \`${name}\` to apply the same rules, or only to call super if it needs none.`;
  });
}
