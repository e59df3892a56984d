// A rule must hold until the commit, so the write judges it with locks on the other rows that it rests on.
import type { Entity, Field, Relation } from '../../catalog/entity.js';
import { holdingSql, type LockStrength } from '../../query/rules/hold.js';
import type { RowRules } from '../../query/rules/row-rules.js';
import { hasHook } from '../../sequelize/hooks.js';
import { and, column, FALSE, raw, type Sql, sql, tableAs, TRUE } from '../../sql/sql.js';
import type { WriteState } from './write-state.js';

type Rule = (rules: RowRules, alias: string) => Sql;

/** A row that the write has not locked yet, and the fields that tell it from others. */
interface OwnLock {
  readonly entity: Entity;
  readonly by: readonly Field[];
  readonly strength: LockStrength;
}

/**
 * The rule for the row of `alias`. It locks that row's parents, then with `own` the row, and then the other rows that
 * the rule looks at. `locks` is false if there are none.
 */
export function heldRule(
  { tables }: Pick<WriteState, 'tables'>,
  rules: RowRules,
  rule: Rule,
  alias: string,
  own?: OwnLock,
): { sql: Sql; locks: boolean } {
  const crossed = new Set<Relation>();
  const whole = rule(rules.holding({ tables, reach: 'all', crossed }), alias);
  if (whole === TRUE || whole === FALSE) return { sql: whole, locks: false };
  const onlyClimbs = [...crossed].every(({ kind }) => kind === 'belongsTo');
  if (onlyClimbs && !own) return { sql: whole, locks: crossed.size > 0 };

  const climbing = rules.holding({ tables, reach: 'parents', crossed });
  const first = own ? lockingOwn(tables, climbing, rule, alias, own) : rule(climbing, alias);
  return { sql: onlyClimbs ? first : sql`CASE WHEN ${first} THEN ${whole} END`, locks: true };
}

function lockingOwn(
  tables: WriteState['tables'],
  rules: RowRules,
  rule: Rule,
  alias: string,
  { entity, by, strength }: OwnLock,
): Sql {
  const own = rules.alias();
  const probe = {
    from: tableAs(entity, own),
    aliases: [[own, entity] as const],
    joined: and(by.map((field) => sql`${column(own, field)} = ${column(alias, field)}`)),
    test: rule(rules, own),
  };
  return sql`EXISTS ${holdingSql({ tables }, probe, raw('1'), strength)}`;
}

/** Such hooks and triggers often write a row's parent, as to keep a count there. */
export function mayWriteParents({ tables }: Pick<WriteState, 'tables'>, entity: Entity): boolean {
  return (
    ['afterCreate', 'afterUpdate', 'afterDestroy', 'afterRestore'].some((name) =>
      hasHook(entity.model, name),
    ) || tables.get(entity)?.hasWritingTriggers === true
  );
}
