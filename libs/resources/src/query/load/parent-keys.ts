// How the statement of an include learns the keys of its parents: from the statement before it in the same flight, or
// from us, where the parents came in an earlier one.
import type { Entity, Field, Relation, Row } from '../../catalog/entity.js';
import { realColumn, type RealTables, type RealType } from '../../database/real-table.js';
import { serverReport } from '../../errors/database-failure.js';
import { HandOver } from '../../sql/hand-over.js';
import type { Session } from '../../sql/session.js';
import { columns, join, NOTHING, raw, type Sql, sql } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import { typeTestAt } from './level.js';
import { cellAt, cellNames } from './row-bytes.js';
import { type Layout, sourceFieldsOf } from './select-list.js';

export interface ParentKeys {
  /** How many there can be. */
  readonly most: number;
  /** The best plan does not depend on how many there are. */
  readonly isSteady: boolean;
  /** True for the rows of `alias`, which stands for the relation's holder, that have one of the keys. */
  readonly match: (alias: string) => Sql;
}

/** A column that is compared with handed keys. */
export interface HolderColumn {
  /** The type that the keys are given. */
  readonly cast: string;
  readonly isArray: boolean;
  readonly leadsIndex: boolean;
}

/** The columns that are compared with the keys of a relation's parents. */
export function holderOf(via: Relation): { entity: Entity; fields: readonly Field[] } {
  if (via.kind === 'custom') return { entity: via.source, fields: via.source.key };
  if (via.kind === 'manyToMany') return { entity: via.through.entity, fields: [via.through.toSource] };
  return { entity: via.target, fields: [via.targetField] };
}

export function boundKeys(via: Relation, parents: readonly Row[]): ParentKeys {
  const { entity, fields } = holderOf(via);
  const sources = sourceFieldsOf(via);
  const held = parents.map((parent) =>
    Object.fromEntries(fields.map(({ name }, index) => [name, parent[sources[index]!.name]])),
  );
  return { most: parents.length, isSteady: false, match: (alias) => matchesAny(entity, alias, fields, held) };
}

/** The keys that one statement of a flight hands to later ones. Relations that need the same keys share them. */
export class HandedKeys {
  /** What the statement must evaluate. */
  readonly leaves: Sql[] = [];
  private readonly handOvers = new Map<string, HandOver>();

  constructor(
    /** The statement's place in its flight. */
    private readonly place: number,
    private readonly layout: Layout,
    private readonly mostRows: number,
    /** Only so many of its rows are parents. */
    private readonly shown: number | undefined,
  ) {}

  along(via: Relation, holders: readonly HolderColumn[]): ParentKeys {
    const most = Math.min(this.mostRows, this.shown ?? Infinity);
    const lists = sourceFieldsOf(via).map((field) => this.handOver(via, field));
    const held = (alias: string) => columns(alias, holderOf(via).fields);
    const direct = directTest(holders, lists[0]!, most);
    const test = direct ?? joinedTest(holders, lists);
    return { most, isSteady: direct !== undefined, match: (alias) => sql`(${held(alias)}) ${test}` };
  }

  private handOver(via: Relation, field: Field): HandOver {
    const [position, test] = [this.layout.columns.indexOf(field), typeTestAt(this.layout, via)];
    const id = `${position} ${test}`;
    let handOver = this.handOvers.get(id);
    if (!handOver) {
      this.handOvers.set(id, (handOver = new HandOver(`read_${this.place}_${this.handOvers.size}`)));
      const text = sql`${cellAt(position)}::text`;
      const key = test === undefined ? text : sql`CASE WHEN ${cellAt(test)} THEN ${text} END`;
      const slice = this.shown === undefined ? NOTHING : raw(`[1:${this.shown}]`);
      this.leaves.push(handOver.leave(sql`(array_agg(${key}) OVER ())${slice}`));
    }
    return handOver;
  }
}

/** The server plans and runs this in half the time of a join. Without an index, a list would take quadratic time. */
function directTest(holders: readonly HolderColumn[], list: HandOver, most: number): Sql | undefined {
  const { cast, isArray, leadsIndex } = holders[0]!;
  if (holders.length > 1 || isArray) return undefined;
  if (most === 1) return sql`= (SELECT (${list.keys(cast)})[1])`;
  return leadsIndex ? sql`= ANY ((SELECT ${list.keys(cast)})::${raw(cast)}[])` : undefined;
}

function joinedTest(holders: readonly HolderColumn[], lists: readonly HandOver[]): Sql {
  const keys = holders.map(({ cast }, index) => sql`${cellAt(index)}::${raw(cast)}`);
  const texts = lists.map((list) => list.keys('text'));
  return sql`IN (SELECT ${join(keys)} FROM unnest(${join(texts)}) AS handed (${cellNames(keys.length)}))`;
}

/** The real columns of a relation's holder. Undefined where the text of a key might not arrive as the same value. */
export function holderColumns(
  via: Relation,
  tables: RealTables,
  session: Session,
): HolderColumn[] | undefined {
  const { entity, fields } = holderOf(via);
  const holders = sourceFieldsOf(via).map((source, index) => {
    const given = realColumn(tables.get(via.source), source);
    const held = realColumn(tables.get(entity), fields[index]!);
    const cast = given && held && castFor(given.type, held.type, session);
    return cast ? { cast, isArray: held.type.form === 'array', leadsIndex: held.leadsIndex } : undefined;
  });
  return holders.every((holder) => holder !== undefined) ? holders : undefined;
}

function castFor(given: RealType, held: RealType, { searchPath, role }: Session): string | undefined {
  // The wider types compare with the narrower, and outlast a migration from one to the other.
  if (/^int[248]$/.test(held.name)) return 'int8';
  if (held.name === 'varchar') return 'text';
  // The text of a moment is in the session's time zone, and we take a column without a zone as UTC.
  if (given.name !== held.name && [given, held].some(({ name }) => name.startsWith('timestamp')))
    return undefined;
  // The description may be another tenant's, and a role may have no right to name the type.
  const canName = held.cast.startsWith('pg_catalog.') || (searchPath === undefined && role === undefined);
  return canName ? held.cast : undefined;
}

/** Whether a statement may have failed because a migration has given a key another type than it was handed over as. */
export function mayBeOfStaleType(error: unknown): boolean {
  const [noSuchOperator, noSuchType] = ['42883', '42704'];
  return [noSuchOperator, noSuchType].includes(serverReport(error)?.code ?? '');
}
