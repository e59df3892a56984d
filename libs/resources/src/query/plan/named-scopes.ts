import type { FindOptions, IncludeOptions, ScopeOptions } from 'sequelize';
import type { Entity, Field, Relation } from '../../catalog/entity.js';
import { declarationError } from '../../errors/resource-error.js';
import { unknownName } from '../../errors/suggest.js';
import { narrowsBeyond } from '../../sequelize/include-conditions.js';
import { modelFacts } from '../../sequelize/models.js';
import { mergedScope, scopeIncludes } from '../../sequelize/scopes.js';
import { isRecord } from '../../sql/values/misfit.js';
import { invalidQuery, type NameResolver } from '../filter/name-resolver.js';
import { listOf } from './query-parts.js';

/** The find options of a query's `scope`. As in Sequelize, they take the place of the default scope. */
export function checkScope({ model, name: place }: Entity, given: unknown): FindOptions | undefined {
  if (given === undefined) return undefined;
  const scopes = model.options.scopes ?? {};
  const known = [...Object.keys(scopes), 'defaultScope'];
  const entries = listOf(given);
  for (const entry of entries) {
    const [name] = isRecord(entry) ? listOf(entry.method) : [entry];
    if (typeof name !== 'string')
      throw invalidQuery('/scope', 'Expected a name, or { method: [name, ...arguments] }.');
    if (!known.includes(name)) throw invalidQuery('/scope', unknownName('scope', name, known));
    if (isRecord(entry) && typeof scopes[name] !== 'function')
      throw invalidQuery('/scope', `The scope "${name}" takes no arguments. Give its name alone.`);
  }
  const scope = mergedScope(model, entries as (string | ScopeOptions)[]);
  if (scope.group ?? scope.having)
    throw declarationError(place, 'A scope that groups rows cannot be read as rows. Use `aggregate`.');
  return scope;
}

/** Whether a scope's `attributes` leave this field in. */
export function selects({ attributes }: FindOptions, { name }: Field): boolean {
  if (!attributes) return true;
  return Array.isArray(attributes) ? attributes.includes(name) : !attributes.exclude?.includes(name);
}

/** What a scope leaves out is hidden from a caller. Server code can still name it. */
export function withinScope(resolver: NameResolver, scope: FindOptions | undefined): NameResolver {
  if (!scope?.attributes || resolver.checking.caller.trusted) return resolver;
  return resolver.narrowedTo((field) => selects(scope, field));
}

/** The relations that Sequelize loads under a scope. An include without attributes only narrows its parent. */
export function includedBy(entity: Entity, scope: FindOptions | undefined): Map<Relation, IncludeOptions> {
  const included = new Map<Relation, IncludeOptions>();
  if (!scope?.include) return included;
  for (const [name, options] of scopeIncludes(entity.model, scope)) {
    const relation = entity.relations.get(name);
    const isBare = Array.isArray(options.attributes) && options.attributes.length === 0;
    if (relation && !isBare && !options.on) included.set(relation, options);
  }
  return included;
}

/** Whether a scope's include may show other rows of a relation than its default scope does. */
export function trimsRows({ target }: Relation, include: IncludeOptions): boolean {
  const own = modelFacts(target.model).defaultScope;
  const requiresDeeper = [...scopeIncludes(target.model, include).values()].some(
    ({ required, where }) => required ?? where,
  );
  return (
    requiresDeeper ||
    include.through?.where !== undefined ||
    narrowsBeyond(target.model, include.where ?? {}, [own.where])
  );
}

/** The same, or that it may show rows which the default scope hides. */
export function showsOtherRows(relation: Relation, include: IncludeOptions): boolean {
  const { model } = relation.target;
  return (
    trimsRows(relation, include) ||
    narrowsBeyond(model, modelFacts(model).defaultScope.where ?? {}, [include.where])
  );
}
