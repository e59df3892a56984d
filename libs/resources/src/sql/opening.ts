import { serverReport } from '../errors/database-failure.js';
import { declarationError } from '../errors/resource-error.js';
import type { Held, Sender } from './send.js';
import type { SessionSettings } from './session-settings.js';
import { join, type Sql, sql } from './sql.js';

/** What opens a transaction or a savepoint, and its settings. They are held, and go with the first statement after them. */
export class Opening {
  private readonly held: Promise<unknown>[] = [];
  private resets: Sql | undefined;

  constructor(private readonly sender: Sender) {}

  async hold(statement: Sql): Promise<Held> {
    const held = await this.sender.hold(statement);
    this.held.push(held.answer);
    return held;
  }

  /** Sets parameters until the transaction ends, as `SET LOCAL` does. */
  async holdSettings(settings: SessionSettings): Promise<void> {
    if (settings.size === 0) return;
    // The role is taken last and left first, because it may lack the right to set the others.
    const names = [...settings.keys()].sort((a, b) => Number(a === 'role') - Number(b === 'role'));
    const reads = names.map((name) => sql`current_setting(${name}, true)`);
    const sets = names.map((name) => setLocal(name, settings.get(name)!));
    const { answer } = await this.sender.hold(sql`SELECT ${join([...reads, ...sets])}`);
    const applied = answer.then(({ rows: [before] }) => {
      const resets = names.map((name, index) => setLocal(name, before![index] as string | null));
      this.resets = sql`SELECT ${join(resets.toReversed())}`;
    }, explainRefusal);
    applied.catch(() => undefined);
    this.held.push(applied);
  }

  /** Sends whatever is still held, and throws if the opening failed. Returns what puts the earlier settings back. */
  async confirm(): Promise<Sql[]> {
    // A transaction that has ended has sent its queue.
    await this.sender.send([]).catch(() => undefined);
    for (const answer of this.held) await answer;
    return this.resets ? [this.resets] : [];
  }

  /** Runs `work`. If that fails because the opening did, the error is the opening's. */
  async before<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      await this.confirm();
      throw error;
    }
  }
}

/** Sets parameters at once, until the transaction ends. */
export async function applySettings(sender: Sender, settings: SessionSettings): Promise<void> {
  const opening = new Opening(sender);
  await opening.holdSettings(settings);
  await opening.confirm();
}

function setLocal(name: string, value: string | null): Sql {
  return sql`set_config(${name}, ${value}, true)`;
}

/** An unknown role or parameter is the application's mistake, and would otherwise pass for a caller's bad value. */
function explainRefusal(error: unknown): never {
  const report = serverReport(error);
  if (!report || !/^(22|42|55P02)/.test(report.code)) throw error;
  const mistake = declarationError("The module's `session`", 'The database refused its role or a setting.');
  // The particulars go to the log and not into a response.
  mistake.message += ` ${report.message}`;
  throw mistake;
}
