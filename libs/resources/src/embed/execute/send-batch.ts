import type { RealTable } from '../../database/real-table.js';
import { mayBeStale } from '../../database/stale-tables.js';
import { isRaisedByTrigger, serverReport } from '../../errors/database-failure.js';
import type { PassedKeys } from '../../sql/passed-keys.js';
import type { Cells } from '../../sql/send.js';
import type { Session } from '../../sql/session.js';
import { raw, preparable, type Sql } from '../../sql/sql.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';
import { statementFailure } from './statement-failure.js';

interface BatchWrite {
  readonly table: RealTable | undefined;
  readonly batch: readonly Change[];
  readonly sql: Sql;
  readonly isPreparable: boolean;
  /** Writes the statement for only the first rows. */
  readonly forFirst: (count: number) => Sql;
  readonly confirmation: PassedKeys | undefined;
}

/** Puts the statement for a batch in the queue. Later, `take` gets its rows, or its failure is explained. */
export async function sendBatch(
  state: WriteState,
  { table, batch, sql, isPreparable, forFirst, confirmation }: BatchWrite,
  take: (rows: Cells[]) => Promise<void> | void,
): Promise<void> {
  const { session, pending } = state;
  const canLookBack = batch.length > 1 && table?.refusesUnnamedRows === true;
  if (canLookBack)
    await pending.add({ sql: raw('SAVEPOINT resources_batch'), take: async (rows) => void (await rows) });

  const explain = async (error: unknown): Promise<never> => {
    const suspects =
      canLookBack && isUnnamedRefusal(error)
        ? [batch[await firstRefused(session, batch.length, forFirst)]!]
        : batch;
    const failure = statementFailure(state, table, suspects, error);
    throw mayComeOfMigration(table, error) ? mayBeStale(state.root.connection, session, failure) : failure;
  };
  await pending.add({
    sql: isPreparable ? preparable(sql, session) : sql,
    confirmation,
    take: (rows) => rows.then(take, explain),
  });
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
