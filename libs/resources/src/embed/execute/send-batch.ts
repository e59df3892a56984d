import type { RealTable } from '../../database/real-table.js';
import { mayBeStale } from '../../database/stale-tables.js';
import { isRaisedByTrigger, serverReport } from '../../errors/database-failure.js';
import type { Cells, Session } from '../../sql/session.js';
import { raw, type Sql } from '../../sql/sql.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';
import { statementFailure } from './statement-failure.js';

/** Runs the statement for a batch, and explains its failure. `forFirst` writes it for only the first rows. */
export async function sendBatch(
  state: WriteState,
  table: RealTable | undefined,
  batch: readonly Change[],
  statement: Sql,
  forFirst: (count: number) => Sql,
): Promise<Cells[]> {
  const { session } = state;
  const canLookBack = batch.length > 1 && table?.refusesUnnamedRows === true;
  if (canLookBack) await session.run(raw('SAVEPOINT resources_batch'));
  try {
    return await session.run(statement);
  } catch (error) {
    const suspects =
      canLookBack && isUnnamedRefusal(error)
        ? [batch[await firstRefused(session, batch.length, forFirst)]!]
        : batch;
    const failure = statementFailure(state, table, suspects, error);
    throw mayComeOfMigration(table, error) ? mayBeStale(state.root.connection, session, failure) : failure;
  }
}

function isUnnamedRefusal(error: unknown): boolean {
  const report = serverReport(error);
  return (
    report !== undefined &&
    (isRaisedByTrigger(report) || report.code === '44000' || (report.code === '23514' && !report.table))
  );
}

/** Halves its way to the shortest start of the batch that is refused too. The write is lost either way. */
async function firstRefused(
  session: Session,
  count: number,
  forFirst: (count: number) => Sql,
): Promise<number> {
  let [accepted, refused] = [0, count];
  while (refused - accepted > 1) {
    const tried = (accepted + refused) >> 1;
    await session.run(raw('ROLLBACK TO SAVEPOINT resources_batch'));
    if (await session.run(forFirst(tried)).then(() => false, isUnnamedRefusal)) refused = tried;
    else accepted = tried;
  }
  return refused - 1;
}

/** A type that is gone or no longer fits, a new rule, or a domain that was not there. */
function mayComeOfMigration(table: RealTable | undefined, error: unknown): boolean {
  const { code = '', dataType } = serverReport(error) ?? {};
  if (/^(42704|42804|42846|0A000)$/.test(code)) return true;
  return (
    dataType !== undefined &&
    ![...(table?.columns.values() ?? [])].some(({ type }) => type.isDomain || type.element?.isDomain)
  );
}
