import type { Entity } from '../../catalog/entity.js';
import { rowReader } from '../../query/load/select-list.js';
import { columns, raw, type Sql, sql, tableAs, TRUE } from '../../sql/sql.js';
import { type Identity, rowIdentity } from '../../sql/values/compare-values.js';
import { lockFailure } from './select-locked.js';
import type { WriteState } from './write-state.js';

export interface Judgement {
  readonly entity: Entity;
  readonly alias: string;
  readonly picked: Sql;
  /** It may take locks, so it is worked out for the picked rows only. */
  readonly rule: Sql;
  readonly failure: (key: Identity | undefined) => Error;
}

/** Puts a statement in the queue that fails the write unless each of the rows passes the rule. */
export function judgeRows(
  state: WriteState,
  { entity, alias, picked, rule, failure }: Judgement,
): Promise<void> {
  const key = columns(alias, entity.key);
  const judged = sql`SELECT ${rule} AS "(passes)", ${key} FROM ${tableAs(entity, alias)} WHERE ${picked} OFFSET 0`;
  const outside = sql`SELECT true AS "(found)", * FROM (${judged}) AS judged WHERE "(passes)" IS NOT TRUE LIMIT 1`;
  const confirmation = state.mayCommitEarly ? state.pending.newConfirmation() : undefined;
  const signed = confirmation?.leave(raw(`CASE WHEN "(found)" IS NULL THEN '{}'::text[] END`)) ?? TRUE;
  return state.pending.add({
    sql: sql`SELECT found.*, ${signed} FROM (SELECT) AS one LEFT JOIN (${outside}) AS found ON true`,
    confirmation,
    async take(rows) {
      const [cells] = await rows.catch((error: unknown) =>
        Promise.reject(lockFailure(state, entity, error) as Error),
      );
      if (cells![0]) throw failure(rowIdentity(entity.key, rowReader(entity.key, entity.key, 2)(cells!)));
    },
  });
}
