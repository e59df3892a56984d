// Rules: conditions become SQL, together with all that hides rows: soft deletes, scopes, find hooks and policies.
import type { FindOptions, IncludeOptions } from 'sequelize';
import type { Caller } from '../../access/caller.js';
import type { Action } from '../../catalog/declarations.js';
import type { Connection, Entity, Relation, Row } from '../../catalog/entity.js';
import { byIdentity } from '../../collections/by-identity.js';
import { declarationError, ResourceError } from '../../errors/resource-error.js';
import { hasHook } from '../../sequelize/hooks.js';
import { and, column, FALSE, NOTHING, or, raw, type Sql, sql, tableAs, TRUE } from '../../sql/sql.js';
import { checkFilter } from '../filter/check-filter.js';
import { type Condition, COUNT_TYPE, entitiesBehind } from '../filter/condition.js';
import { NameResolver } from '../filter/name-resolver.js';
import { takenWithSql } from './bin.js';
import { type Hold, holdingSql } from './hold.js';
import { jsonPredicateSql, predicateSql } from './predicate-sql.js';
import { defaultScopeSql, notDeletedSql, scopeSql } from './scope-sql.js';
import { pointsAtTargetSql } from './type-markers.js';

/** The target rows of a relation, not yet joined to any source row. */
export interface Related {
  readonly alias: string;
  /** The join entity's alias, under a many-to-many. */
  readonly linkAlias: string;
  readonly from: Sql;
  readonly where: Sql;
}

/** How the rows at one place in a query differ from those that a caller reaches elsewhere. */
export interface Standing {
  /** Takes the place of the default scope. */
  readonly scope?: (FindOptions & Pick<IncludeOptions, 'through'>) | undefined;
  /** Neither a scope nor a find hook narrows them. */
  readonly unscoped?: boolean | undefined;
  /** Soft-deleted rows are among them, where the caller may delete those. */
  readonly deleted?: 'only' | 'include' | undefined;
  /** A soft-deleted row that passes this is among them all the same. */
  readonly revived?: Revival | undefined;
}

interface Aliases {
  next: number;
  readonly prefix?: string;
  /** Those that were scoped, of the entities with `afterFind` hooks. */
  scoped?: Map<string, Pick<Standing, 'scope'>>;
}

/** When a soft-deleted row counts as alive. Undefined for never. */
type Revival = (entity: Entity, alias: string) => Sql | undefined;

/**
 * Writes the SQL that says which rows a caller reaches. Every table in every statement, of the reader and of the
 * writer, gets its conditions here, so no route can miss a rule.
 */
export class RowRules {
  constructor(
    readonly caller: Caller,
    /** What `beforeFind` hooks asked for. */
    private readonly hooked: ReadonlyMap<Entity, FindOptions> = new Map(),
    private readonly aliases: Aliases = { next: 0 },
    private readonly revives: { readonly here?: Revival | undefined; readonly inPolicies?: Revival } = {},
    private readonly hold?: Hold,
  ) {}

  /** The same rules, but policies are judged as if the soft-deleted rows of these entities were alive. */
  asIfAlive(entities: ReadonlySet<Entity>): RowRules {
    return this.reviving((entity) => (entities.has(entity) ? TRUE : undefined));
  }

  /** The same rules, but policies lock the related rows that they are judged on. */
  holding(hold: Hold | undefined): RowRules {
    return new RowRules(this.caller, this.hooked, this.aliases, this.revives, hold);
  }

  /** The same rules for soft-deleted rows. A policy judges such a row with the rows that its delete took. */
  inBin(): RowRules {
    return this.revives.inPolicies ? this : this.reviving(() => undefined);
  }

  /** The rules for a read of these roots. A child whose policy goes through its parent shows beneath a deleted one. */
  under(root: Entity, { deleted }: Standing): RowRules {
    if (!deleted) return this;
    return this.reviving((entity, alias) =>
      entity === root ? this.inBin().allowed(root, 'delete', alias) : undefined,
    );
  }

  /** A find hook's condition is text, which can differ from call to call. */
  get hasHookedConditions(): boolean {
    for (const { where, include } of this.hooked.values())
      if (include || (where && Reflect.ownKeys(where).length > 0)) return true;
    return false;
  }

  alias(): string {
    return `${this.aliases.prefix ?? 't'}${this.aliases.next++}`;
  }

  visible(entity: Entity, alias: string, { scope, unscoped, deleted, revived }: Standing = {}): Sql {
    return and([
      this.present(entity, alias, deleted, revived),
      unscoped ? undefined : this.scoped(entity, alias, scope),
      this.allowed(entity, 'read', alias),
    ]);
  }

  /** Whether a scope, a find hook or a policy keeps any row from the caller. */
  hidesRows(entity: Entity, { scope, deleted }: Standing = {}): boolean {
    const alias = this.alias();
    const conditions = [
      this.scoped(entity, alias, scope),
      this.allowed(entity, 'read', alias),
      deleted && this.allowed(entity, 'delete', alias),
    ];
    return and(conditions) !== TRUE;
  }

  /** The default scope, or another in its place, and what find hooks add to it. */
  scoped(entity: Entity, alias: string, scope?: FindOptions): Sql {
    const hooked = this.hooked.get(entity);
    if (hasHook(entity.model, 'afterFind')) (this.aliases.scoped ??= new Map()).set(alias, { scope });
    return and([
      scope ? scopeSql(entity, alias, scope) : defaultScopeSql(entity, alias),
      hooked && scopeSql(entity, alias, hooked),
    ]);
  }

  /** Defined where `afterFind` hooks have yet to judge the rows of `alias`, which no SQL can do for them. */
  leftToHooks(alias: string): Pick<Standing, 'scope'> | undefined {
    return this.aliases.scoped?.get(alias);
  }

  /** The policy's scope for an action. */
  allowed(entity: Entity, action: Action, alias: string): Sql {
    const scope = this.caller.scope(entity, action);
    if (typeof scope === 'boolean') return scope ? TRUE : FALSE;
    return this.serverCondition(entity, scope, alias, `Its policy's scope for "${action}"`);
  }

  /** A filter of server code, such as a policy's. It may use hidden fields, and policies do not apply within it. */
  serverCondition(entity: Entity, filter: Row, alias: string, what: string): Sql {
    const server = this.caller.asServer();
    const condition = checkServerFilter(server, entity, filter, what);
    return new RowRules(
      server,
      undefined,
      this.aliases,
      { here: this.revives.inPolicies },
      this.hold,
    ).condition(condition, alias);
  }

  condition(condition: Condition, alias: string): Sql {
    switch (condition.kind) {
      case 'and':
      case 'or':
        return (condition.kind === 'and' ? and : or)(
          condition.conditions.map((inner) => this.condition(inner, alias)),
        );
      case 'not': {
        const inner = this.negated().condition(condition.condition, alias);
        // NOT would drop the rows for which the condition is null; EXISTS never is, and plans better under NOT.
        return condition.condition.kind === 'exists' ? sql`NOT ${inner}` : sql`(${inner}) IS NOT TRUE`;
      }
      case 'field':
        return predicateSql(column(alias, condition.field), condition.field.type, condition.predicate);
      case 'json': {
        const { field, path, predicate } = condition;
        const stored = column(alias, field);
        return jsonPredicateSql(
          field.type.sql.toUpperCase() === 'JSONB' ? stored : sql`to_jsonb(${stored})`,
          path,
          predicate,
        );
      }
      case 'exists':
        return sql`EXISTS ${this.subquery(condition.relation, alias, () => raw('1'), condition.condition)}`;
      case 'count': {
        const count = this.negated().count(condition.relation, alias, condition.condition);
        return predicateSql(count, COUNT_TYPE, condition.predicate);
      }
    }
  }

  count(relation: Relation, source: string, condition?: Condition): Sql {
    return this.subquery(relation, source, () => raw('count(*)::int'), condition);
  }

  related(relation: Relation, standing?: Standing): Related {
    const { target } = relation;
    const alias = this.alias();
    const scope = relation.kind === 'custom' ? undefined : relation.scope;
    const where = and([this.visible(target, alias, standing), scope && scopeSql(target, alias, scope)]);
    if (relation.kind !== 'manyToMany')
      return { alias, linkAlias: alias, from: tableAs(target, alias), where };

    const { entity, toTarget, scope: linkScope } = relation.through;
    const linkAlias = this.alias();
    return {
      alias,
      linkAlias,
      from: sql`${tableAs(entity, linkAlias)} JOIN ${tableAs(target, alias)} ON ${column(alias, relation.targetField)} = ${column(linkAlias, toTarget)}`,
      where: and([
        where,
        this.visible(entity, linkAlias, { revived: standing?.revived }),
        linkScope && scopeSql(entity, linkAlias, linkScope),
        scopeSql(entity, linkAlias, { where: standing?.scope?.through?.where }),
      ]),
    };
  }

  /** Joins related rows to the row of `source`. */
  joinCondition(relation: Relation, source: string, { alias, linkAlias }: Related): Sql {
    if (relation.kind === 'custom') return raw(`(${relation.on(source, alias)})`);
    const held =
      relation.kind === 'manyToMany'
        ? column(linkAlias, relation.through.toSource)
        : column(alias, relation.targetField);
    return and([sql`${held} = ${column(source, relation.sourceField)}`, pointsAtTargetSql(relation, source)]);
  }

  /** `(SELECT ... FROM the related rows of source)`. `tail` follows the WHERE clause. */
  subquery(
    relation: Relation,
    source: string,
    select: (alias: string) => Sql,
    condition?: Condition,
    tail?: (alias: string) => Sql,
  ): Sql {
    const { hold } = this;
    if (hold?.reach === 'parents' && relation.kind !== 'belongsTo')
      return this.holding(undefined).subquery(relation, source, select, condition, tail);
    const revived: Revival | undefined =
      this.revives.here && ((entity, alias) => takenWithSql(relation, source, entity, alias));
    const related = this.related(relation, { revived });
    const { alias, linkAlias, from } = related;
    const joined = this.joinCondition(relation, source, related);
    const tests = [related.where, condition && this.condition(condition, alias)];
    if (!hold)
      return sql`(SELECT ${select(alias)} FROM ${from} WHERE ${and([joined, ...tests])}${tail?.(alias) ?? NOTHING})`;

    hold.crossed.add(relation);
    const aliases = entitiesBehind(relation).map(
      (entity, index) => [index === 0 ? linkAlias : alias, entity] as const,
    );
    return holdingSql(hold, { from, aliases, joined, test: and(tests) }, select(alias));
  }

  private negated(): RowRules {
    return this.hold ? this.holding({ ...this.hold, isNegated: true }) : this;
  }

  private reviving(inPolicies: Revival): RowRules {
    return new RowRules(this.caller, this.hooked, this.aliases, { inPolicies }, this.hold);
  }

  /** What soft deletes leave of the rows. */
  private present(
    entity: Entity,
    alias: string,
    deleted: Standing['deleted'],
    revived?: Revival,
  ): Sql | undefined {
    const live = notDeletedSql(entity, alias);
    if (!live) return undefined;
    if (!deleted)
      return or([live, ...[this.revives.here, revived].flatMap((when) => when?.(entity, alias) ?? [])]);
    const allowed = this.allowed(entity, 'delete', alias);
    return deleted === 'only' ? and([sql`(${live}) IS NOT TRUE`, allowed]) : or([live, allowed]);
  }
}

const serverLimitsOf = byIdentity(({ limits }: Connection) => ({
  ...limits,
  filterConditions: Infinity,
  inList: Infinity,
}));

export function checkServerFilter(server: Caller, entity: Entity, filter: Row, what: string): Condition {
  const limits = serverLimitsOf(entity.connection);
  try {
    return checkFilter(NameResolver.root(server, entity, undefined, limits), filter, '');
  } catch (error) {
    if (!(error instanceof ResourceError)) throw error;
    const mistake = declarationError(entity.name, `${what} is not a valid filter.`);
    // The particulars can name hidden fields, so they go to the log and not into a response.
    mistake.message += ` ${error.message}`;
    throw mistake;
  }
}
