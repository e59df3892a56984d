// A read is compiled for its shape. All that is one caller's own comes later, through the slots of its statement.
import type { Caller } from '../../access/caller.js';
import type { Entity, Relation, Row } from '../../catalog/entity.js';
import type { Sql } from '../../sql/sql.js';
import { Slot } from '../../sql/template.js';
import type { Condition } from '../filter/condition.js';
import type { SortTexts } from '../plan/cursor.js';
import { RowRules, type Standing } from '../rules/row-rules.js';

/** What narrows the root rows of a read, besides its filter. */
export interface RootBounds {
  /** Only the rows with these primary keys. */
  readonly keys?: readonly Row[] | undefined;
  /** A condition that at most one root meets, for a row whose key only the database knows. */
  readonly where?: ((alias: string) => Sql) | undefined;
  readonly within?: Parent | undefined;
  /** A filter of the server's own, which like a policy's may use any attribute and relation. */
  readonly serverFilter?: Row | undefined;
  /** Skip the root's scope and find hooks, to return a row that was just written outside them. */
  readonly unscoped?: boolean | undefined;
  /** Lock the roots against other writers until the transaction ends. */
  readonly lock?: boolean | undefined;
}

/** The row whose related rows are read. */
export interface Parent {
  readonly relation: Relation;
  /** Its primary key, or a select of that. */
  readonly parentKey: Row | Sql;
  /** The named scopes that the parent must be in. */
  readonly scope?: unknown;
}

/** What one call gives the roots of a read. */
export interface RootValues {
  readonly rules: RowRules;
  readonly bounds: RootBounds;
  readonly condition: Condition;
}

export interface ReadValues extends RootValues {
  readonly offset: number;
  readonly after?: SortTexts | undefined;
  readonly before?: SortTexts | undefined;
}

/** Has a piece of SQL written once the values are known. */
export type Late = (write: (values: RootValues) => Sql, decidesPlan?: boolean) => Sql;

export function inSlot(write: (values: ReadValues) => Sql, decidesPlan?: boolean): Sql {
  return new Slot(write, decidesPlan);
}

/** The rules for a statement that is kept. They have no caller, and leave a slot for those of each call. */
export class LateRules extends RowRules {
  constructor() {
    super(undefined as unknown as Caller, undefined, { next: 0, prefix: 's' });
  }

  override visible(entity: Entity, alias: string, standing?: Standing): Sql {
    return inSlot(({ rules }) => rules.visible(entity, alias, standing));
  }
}
