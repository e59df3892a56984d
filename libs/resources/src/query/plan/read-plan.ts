import type { Entity, Field, Relation } from '../../catalog/entity.js';
import type { FieldType } from '../../catalog/field-type.js';
import { byIdentity } from '../../collections/by-identity.js';
import { hasHook } from '../../sequelize/hooks.js';
import type { Session } from '../../sql/session.js';
import type { Sql } from '../../sql/sql.js';
import { type Condition, entitiesBehind } from '../filter/condition.js';
import type { NameResolver } from '../filter/name-resolver.js';
import type { RowRules, Standing } from '../rules/row-rules.js';
import { type Aggregate, mayEvadeHooks } from './aggregate-plan.js';

export type SortSubject =
  | { readonly kind: 'field'; readonly path: readonly Relation[]; readonly field: Field }
  | { readonly kind: 'count'; readonly relation: Relation }
  | { readonly kind: 'aggregate'; readonly aggregate: Aggregate }
  | { readonly kind: 'link'; readonly field: Field }
  | { readonly kind: 'rank'; readonly rank: (alias: string) => Sql };

export interface Direction {
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface SortTerm extends Direction {
  readonly subject: SortSubject;
  /** Names the subject by attributes, so that a cursor survives the renaming of a public name. */
  readonly id: string;
  /** The name the caller knows it by, or undefined when they may not read it. */
  readonly name: string | undefined;
  readonly type: FieldType;
  /** Reads the value in a position that is given as an object. */
  readonly convert?: ((input: unknown) => unknown) | undefined;
  readonly nullable: boolean;
}

/** What to load of one entity: the root of a read, or the target of an included relation. */
export interface ReadPlan {
  readonly entity: Entity;
  /** The relation these rows are reached through. */
  readonly via: Relation | undefined;
  readonly fields: readonly Field[];
  /** Loaded for the serializer's functions only, and kept out of sight. */
  readonly inputs: readonly Field[];
  /** The join columns to show, under a many-to-many. */
  readonly linkFields: readonly Field[];
  /** The key, the version, the address and in the bin `deletedAt`, which are loaded whether or not they are shown. */
  readonly identity: readonly Field[];
  /** Getters or hooks, here or above, run on its instances and may read any column. */
  readonly whole: boolean;
  readonly counts: readonly Relation[];
  readonly aggregates: readonly Aggregate[];
  readonly standing: Standing;
  readonly condition: Condition;
  /** Leaves no ties, unless the entity has no key. */
  readonly sort: readonly SortTerm[];
  readonly limit: number | undefined;
  /** A recursive embedded relation makes this cyclic. */
  readonly includes: readonly IncludePlan[];
}

export interface IncludePlan extends ReadPlan {
  readonly via: Relation;
  /** It is filtered, or sorted against its positions, so it never shows the relation as it is stored. */
  readonly reshaped: boolean;
  /** False for the include of a scope that is loaded only for getters and hooks to see. */
  readonly served: boolean;
}

/** A search, which reads only what the rest of its query could name from `root`. */
export type Search = (root: NameResolver) => Ranking;

/** How a search narrows and orders the root rows. */
export interface Ranking {
  /** Higher is better. It orders the rows when the query has no sort. */
  readonly rank: (alias: string) => Sql;
  /** Asks what it must know of the database, in the session of the read. */
  readonly prepare: (session: Session) => Promise<Matching>;
}

/** The SQL of a prepared search. */
export interface Matching {
  /**
   * An inner join that keeps the matching rows of `alias`, once each. Its own aliases must not be `t` and digits.
   * `bestFirst` says that the statement wants the first of all those rows, by rank.
   */
  readonly join: (alias: string, rules: RowRules, bestFirst: boolean) => Sql;
  /** Further values for each row, by output name. */
  readonly extras?: Readonly<Record<string, (alias: string, rules: RowRules) => Sql>>;
}

export function countName(relationName: string): string {
  return `${relationName}Count`;
}

/** Getters and `afterFind` hooks run on instances. */
export function needsInstances(entity: Entity, fields: readonly Field[]): boolean {
  return fields.some((field) => field.hasGetter) || hasHook(entity.model, 'afterFind');
}

/** A plan and those beneath it, once each. */
function plansIn(root: ReadPlan): ReadPlan[] {
  const plans = new Set([root]);
  for (const { includes } of plans) for (const include of includes) plans.add(include);
  return [...plans];
}

function entitiesOf({ entity, via }: ReadPlan): Entity[] {
  return via ? entitiesBehind(via) : [entity];
}

/** The entities whose rows a plan loads, at any level. */
export const loadedEntities = byIdentity((root: ReadPlan) => [...new Set(plansIn(root).flatMap(entitiesOf))]);

/** Whether a getter, an `afterFind` hook or a data type of the application's has a part in the rows, at any level. */
export const runsApplicationCode = byIdentity((root: ReadPlan) =>
  plansIn(root).some(
    (plan) =>
      needsInstances(plan.entity, [...plan.fields, ...plan.inputs, ...plan.linkFields]) ||
      plan.aggregates.some((total) => mayEvadeHooks(plan.entity, total)) ||
      entitiesOf(plan).some(({ columns }) => columns.some(({ type }) => type.custom)),
  ),
);
