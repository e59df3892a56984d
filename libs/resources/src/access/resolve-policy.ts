import type { Type } from '@nestjs/common';
import type { Action, AppContext, AssignAction, Policy } from '../catalog/declarations.js';
import type { Entity, Relation, Row } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import { unknownName } from '../errors/suggest.js';
import { unknownOption } from '../errors/unknown-option.js';
import { isRecord } from '../sql/values/misfit.js';
import { assignedByPolicy } from './assigned-values.js';

/** A policy that was checked, with what it inherits as part of its `scope`. */
export interface ResolvedPolicy {
  readonly scope: ((asker: ScopeAsker, action: Action) => Row | boolean) | undefined;
  readonly assign: ((context: AppContext, action: AssignAction) => Row) | undefined;
}

/** The call that asks, which remembers what each parent's policy has answered. */
export interface ScopeAsker {
  readonly appContext: AppContext;
  scope(entity: Entity, action: Action): Row | boolean;
}

/** `provide` finds a policy that is a provider. `heirs` are the entities that led here through `inherit`. */
export function resolvePolicy(
  entity: Entity,
  provide: (type: Type<Policy>) => Policy | undefined,
  heirs: readonly Entity[] = [],
): ResolvedPolicy | undefined {
  const policy = declaredPolicy(entity, provide);
  if (!policy) return undefined;
  const assign: ResolvedPolicy['assign'] =
    policy.assign && ((context, action) => assignedByPolicy(entity, policy.assign!(context, action)));
  const own: ResolvedPolicy['scope'] =
    policy.scope && ((asker, action) => checkScope(entity, action, policy.scope!(asker.appContext, action)));
  if (policy.inherit === undefined) return { scope: own, assign };

  const relation = inheritedRelation(entity, policy.inherit);
  const chain = [...heirs, entity];
  if (chain.includes(relation.target)) {
    const circle = [...chain.slice(chain.indexOf(relation.target)), relation.target].map(({ name }) => name);
    const problem = `Its policy inherits in a circle: ${circle.join(', ')}.`;
    throw declarationError(entity.name, `${problem} Give one of them a \`scope\` in place of \`inherit\`.`);
  }
  if (!resolvePolicy(relation.target, provide, chain)?.scope) {
    const problem = `Its policy inherits from ${relation.target.name}, which has no \`scope\`, so every row would be open.`;
    throw declarationError(entity.name, `${problem} Give ${relation.target.name} a policy.`);
  }
  return {
    scope: (asker, action) => both(own?.(asker, action) ?? true, inheritedScope(asker, relation, action)),
    assign,
  };
}

function declaredPolicy(
  entity: Entity,
  provide: (type: Type<Policy>) => Policy | undefined,
): Policy | undefined {
  const declared = entity.resource.policy;
  if (!declared) return undefined;
  const policy = typeof declared === 'function' ? provide(declared) : declared;
  if (!policy) {
    const { name } = declared as Type<Policy>;
    throw declarationError(
      entity.name,
      `Its policy ${name} is not a singleton provider. Add it to a module's providers.`,
    );
  }
  // A misspelt `scope` would otherwise open every row.
  const stray =
    policy.constructor === Object && unknownOption(policy, ['scope', 'assign', 'inherit'], 'policy method');
  const methods = [typeof policy.scope, typeof policy.assign];
  if (stray || !(methods.includes('function') || policy.inherit !== undefined)) {
    const problem = stray || 'Its policy does nothing.';
    throw declarationError(
      entity.name,
      `${problem} A policy has \`scope\`, \`assign\` or both, or \`inherit\`.`,
    );
  }
  return policy;
}

function inheritedRelation(entity: Entity, name: string): Relation {
  const relation = entity.relations.get(name);
  if (relation?.kind === 'belongsTo') return relation;
  const parents = [...entity.relations.values()].flatMap((other) =>
    other.kind === 'belongsTo' ? other.name : [],
  );
  const problem = unknownName('belongs-to relation', String(name), parents);
  throw declarationError(
    entity.name,
    `Its policy's \`inherit\` must name the relation to its parent. ${problem}`,
  );
}

function inheritedScope(asker: ScopeAsker, { name, target }: Relation, action: Action): Row | boolean {
  // That a caller may create any parent does not let them add to the parents of others.
  const isOpenCreate = action === 'create' && asker.scope(target, action) === true;
  const scope = isOpenCreate ? asker.scope(target, 'update') || true : asker.scope(target, action);
  return typeof scope === 'boolean' ? scope : { [name]: scope };
}

function both(a: Row | boolean, b: Row | boolean): Row | boolean {
  if (a === false || b === false) return false;
  return a === true ? b : b === true ? a : { and: [a, b] };
}

function checkScope(entity: Entity, action: Action, scope: unknown): Row | boolean {
  if (typeof scope === 'boolean' || isRecord(scope)) return scope;
  const got = scope === undefined || scope === null ? 'nothing' : `a ${scope.constructor.name}`;
  throw declarationError(
    entity.name,
    `Its policy returned ${got} for "${action}". Return a filter, true or false, synchronously.`,
  );
}
