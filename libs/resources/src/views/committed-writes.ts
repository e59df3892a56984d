import type { Transaction } from 'sequelize';
import type { Connection } from '../catalog/entity.js';
import { afterStatement } from '../sequelize/statements.js';
import { outermostOf, wasRolledBack } from '../sequelize/transactions.js';
import type { SharedRows } from './shared-rows.js';
import { tablesWrittenBy } from './tables-in-sql.js';

/**
 * Tells which tables of one connection were written, once the write is committed. It reads the statements that
 * Sequelize sends: model hooks would miss raw SQL and `hooks: false`, and make the writer build instances.
 */
export class CommittedWrites {
  /** For each open transaction, the tables written in it and in each of its savepoints. */
  private readonly pending = new WeakMap<Transaction, Map<Transaction, Set<string>>>();

  constructor(
    private readonly connection: Connection,
    private readonly shared: SharedRows,
    /** The end of a transaction waits for the promises that this returns. */
    private readonly listener: (table: string) => readonly Promise<void>[],
  ) {
    afterStatement(connection.sequelize, (text, command, transaction) => {
      if (transaction && command === 'COMMIT') return this.commit(transaction);
      for (const { name, removes } of tablesWrittenBy(text)) this.note(name, removes, transaction);
    });
  }

  note(table: string, removes: boolean, transaction: Transaction | undefined): void {
    const tables = removes ? this.withReferrers(table) : [table];
    if (!transaction) return tables.forEach((name) => void this.listener(name));

    const outermost = outermostOf(transaction);
    const writes = this.pending.get(outermost) ?? new Map<Transaction, Set<string>>();
    this.pending.set(
      outermost,
      writes.set(transaction, new Set([...(writes.get(transaction) ?? []), ...tables])),
    );
  }

  private commit(outermost: Transaction): void {
    const reactions = [...(this.pending.get(outermost) ?? [])]
      .flatMap(([transaction, tables]) => (wasRolledBack(transaction) ? [] : [...tables]))
      .flatMap((name) => this.listener(name));
    // Such a callback runs once the connection is back in the pool, where the listener may need it.
    if (reactions.length > 0) outermost.afterCommit(async () => void (await Promise.all(reactions)));
  }

  /** A delete can cascade, with no statement for us to see. */
  private withReferrers(table: string): string[] {
    const names = new Set([table]);
    for (const name of names) {
      for (const entity of this.connection.entities) {
        if (
          !entity.readOnly &&
          entity.foreignKeys.some(({ target }) => this.shared.namesOf(name).has(target.table.name))
        )
          names.add(entity.table.name);
      }
    }
    return [...names];
  }
}
