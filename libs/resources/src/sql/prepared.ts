// Parsing and planning take most of the server's time for a small statement, so a client keeps those that are marked
// `preparable`. A migration can outdate them. One that then fails is reported as such, and its caller tries again.
import { randomBytes } from 'node:crypto';
import type { FieldDef } from 'pg';
import type { Connection } from '../catalog/entity.js';
import type { ServerReport } from '../errors/database-failure.js';

const MOST_KEPT = 200;
/** A plan ages as its tables grow, and a parameter keeps the type that its column once had. */
const LIFETIME_MS = 30_000;
/** The best plan for a long list depends on its length, and a long text is seldom sent twice. */
const [MOST_VALUE_LENGTH, MOST_TEXT_LENGTH] = [2000, 20_000];

/** What lets a request be kept. */
export interface Reuse {
  readonly key: string;
  readonly doubts: Doubts;
}

/** Since when the statements that the clients of one connection keep are not to be used. */
class Doubts {
  /** In the future while nothing is to be kept. */
  all = 0;
  readonly byKey = new Map<string, number>();

  cast(keys: readonly string[], now: number): void {
    for (const [key, since] of this.byKey) if (now - since > LIFETIME_MS) this.byKey.delete(key);
    for (const key of keys) this.byKey.set(key, now);
  }
}

const doubtsByConnection = new WeakMap<Connection, Doubts>();

export function reuseOf(
  connection: Connection,
  scope: string,
  text: string,
  values: unknown[],
): Reuse | undefined {
  if (connection.settings.preparedStatements === false || text.length > MOST_TEXT_LENGTH) return undefined;
  if (values.reduce((sum: number, value) => sum + String(value).length, 0) > MOST_VALUE_LENGTH)
    return undefined;
  let doubts = doubtsByConnection.get(connection);
  if (!doubts) doubtsByConnection.set(connection, (doubts = new Doubts()));
  return { key: scope ? `${scope}\0${text}` : text, doubts };
}

interface Kept {
  readonly name: string;
  readonly since: number;
  usedAt: number;
  /** The columns of its result, once known. The server refuses the statement rather than let them change. */
  fields?: readonly FieldDef[];
}

/** How one request of a pipeline is sent. */
export interface Naming {
  readonly kept?: Kept;
  readonly isParsed: boolean;
  readonly reuse?: Reuse;
}

export const UNNAMED: Naming = { isParsed: false };

/** The statements that the server keeps for one client. */
export class PreparedStatements {
  /** Whether the client has a server process to itself. Behind a pooler its next pipeline may reach another. */
  isDirect: boolean | undefined;
  private readonly kept = new Map<string, Kept>();
  private readonly dropped: string[] = [];
  private readonly prefix = `resources_${randomBytes(4).toString('hex')}_`;
  private count = 0;

  /** The names that the server may close. */
  takeDropped(): string[] {
    return this.dropped.splice(0);
  }

  name(reuse: Reuse | undefined): Naming {
    if (!reuse || !this.isDirect) return UNNAMED;
    const { key, doubts } = reuse;
    const now = performance.now();
    const known = this.kept.get(key);
    if (known && known.since > Math.max(now - LIFETIME_MS, doubts.all, doubts.byKey.get(key) ?? 0)) {
      known.usedAt = now;
      return { kept: known, isParsed: true, reuse };
    }
    this.drop(key);
    if (now <= doubts.all) return UNNAMED;
    if (this.kept.size === MOST_KEPT) this.drop(this.leastRecentlyUsed());
    const kept = { name: this.prefix + this.count++, since: now, usedAt: now };
    this.kept.set(key, kept);
    return { kept, isParsed: false, reuse };
  }

  /** Takes the requests that a failure left unanswered, whose Parse the server may have skipped. */
  forget(unanswered: readonly Naming[]): void {
    for (const { isParsed, reuse } of unanswered) if (reuse && !isParsed) this.drop(reuse.key);
  }

  private leastRecentlyUsed(): string {
    return [...this.kept].reduce((least, other) => (other[1].usedAt < least[1].usedAt ? other : least))[0];
  }

  private drop(key: string): void {
    const known = this.kept.get(key);
    if (known) this.dropped.push(known.name);
    this.kept.delete(key);
  }
}

/**
 * Whether the first of these requests may have been refused its values only because it was kept. If so, no client uses
 * again what could fail in that way.
 */
export function doubtIfOutdated(unanswered: readonly Naming[], { code }: ServerReport): boolean {
  const [failed] = unanswered;
  if (!failed?.isParsed || !/^(0A000|26000|22|42(?!501))/.test(code)) return false;
  const { doubts } = failed.reuse!;
  const now = performance.now();
  // A value that does not fit is mostly the caller's own mistake.
  if (code.startsWith('22'))
    doubts.cast(
      unanswered.flatMap(({ reuse }) => reuse?.key ?? []),
      now,
    );
  // An application that has discarded them may do so after every use of a client.
  else doubts.all = Math.max(doubts.all, code === '26000' ? now + LIFETIME_MS : now);
  return true;
}
