import type { Entity, Field, Row } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import { NONE } from '../../collections/lists.js';
import {
  type KeyAction,
  type RealForeignKey,
  type RealTables,
  storedName,
} from '../../database/real-table.js';
import { changedAmong, signaturesSql } from '../../database/signature.js';
import { changedDuringWrite, mayBeStale } from '../../database/stale-tables.js';
import { rowReader } from '../../query/load/select-list.js';
import { RowRules } from '../../query/rules/row-rules.js';
import { and, columns, sql, tableAs, TRUE } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import type { Change } from '../state/change.js';
import { holderOf } from '../state/holder.js';
import { isWatched, type OwningRelation, owningRelations } from '../state/owners.js';
import type { WriteState } from '../state/write-state.js';
import { dependantsIn } from './dependants.js';

/** Rows of one entity that are deleted, or with `renamed` get new values in those columns. */
interface Wave {
  readonly entity: Entity;
  readonly rows: readonly Row[];
  readonly renamed?: readonly string[];
  /** The change that set it off. */
  readonly cause: Change;
}

/** Rows that a cascade deletes. They hold only the columns that relate them to others. */
export interface Taken {
  readonly entity: Entity;
  readonly rows: readonly Row[];
  /** The relations whose parents lose them. */
  readonly relations: readonly OwningRelation[];
  readonly cause: Change;
}

export interface Cascades {
  readonly taken: readonly Taken[];
  /** A change whose cascade reaches a row that the caller may not change. */
  readonly overreaching?: Change;
}

const CARRYING: readonly KeyAction[] = ['CASCADE', 'SET NULL', 'SET DEFAULT'];

/**
 * A foreign key can carry a delete or a new key into rows that the write never names. This follows it to the rows that
 * have a policy, and to those that are part of a parent which has a policy or a version.
 */
export async function followCascades(state: WriteState, changes: readonly Change[]): Promise<Cascades> {
  const { caller, tables } = state;
  const waves = [...groupBy(changes, (change) => change.entity)].flatMap(([entity, group]) =>
    wavesOf(state, entity, group),
  );
  const guarded = waves.length > 0 ? state.root.peers.filter((entity) => caller.hasScope(entity)) : [];

  const reached = new Set(waves.flatMap(({ entity }) => [...reachedFrom(tables, entity)]));
  if (guarded.length > 0) await confirmTables(state, [...reached]);
  const isDeleting = waves.some(({ renamed }) => !renamed);
  const related = new Set(
    isDeleting ? [...reached].flatMap((entity) => partedBy(state, tables, entity)) : [],
  );
  const isFollowed = (entity: Entity) =>
    [...reachedFrom(tables, entity)].some((one) => guarded.includes(one) || related.has(one));
  const found: Taken[] = [];
  const taken = new Map(
    waves.flatMap(({ entity, rows, renamed }) => (renamed ? [] : [[entity, rows] as const])),
  );

  for (const wave of waves) {
    for (const key of tables.get(wave.entity)?.referencedBy ?? []) {
      const action = wave.renamed
        ? wave.renamed.some((name) => key.targetColumns.includes(name)) && key.onUpdate
        : key.onDelete;
      const entity = entityOn(tables, key);
      if (!action || !CARRYING.includes(action) || !entity || !isFollowed(entity)) continue;

      // What the write itself does to a row has been authorized already.
      const repointed = changes.filter(
        (change) =>
          change.entity === entity && change.dirty.some((field) => key.columns.includes(storedName(field))),
      );
      const handled = [...(taken.get(entity) ?? []), ...repointed.map(({ stored }) => stored!)];
      const deletes = !wave.renamed && action === 'CASCADE';
      const rows = await carriedRows(state, {
        wave,
        key,
        entity,
        handled,
        deletes,
        tables,
        gone: new Set(taken.keys()),
        isFollowed,
        isWanted: deletes && related.has(entity),
      });
      if (!rows) return { taken: NONE, overreaching: wave.cause };
      if (rows.length === 0) continue;
      if (deletes)
        found.push({ entity, rows, relations: losingRelations(state, entity, key), cause: wave.cause });
      if (deletes) taken.set(entity, [...(taken.get(entity) ?? []), ...rows]);
      if (deletes || entity !== wave.entity)
        waves.push({ entity, rows, cause: wave.cause, ...(!deletes && { renamed: key.columns }) });
    }
  }
  return { taken: found };
}

/** A foreign key that is newer than the description could carry the write past a policy, so the write then starts again. */
function confirmTables({ pending, tables, session }: WriteState, entities: readonly Entity[]): Promise<void> {
  return pending.add({
    sql: signaturesSql(entities),
    async take(rows) {
      const [changed] = changedAmong(tables, entities, await rows);
      if (changed) throw mayBeStale(changed.connection, session, changedDuringWrite(changed));
    },
  });
}

/** The relations that lose a row which this key takes. The parent that the key itself points at is gone by then. */
function losingRelations({ caller }: WriteState, entity: Entity, key: RealForeignKey): OwningRelation[] {
  return owningRelations(entity).filter(
    (relation) => isWatched(caller, relation) && !key.columns.includes(storedName(holderOf(relation).field)),
  );
}

/** The children and parents that the delete of one of this entity's rows can part. */
function partedBy(state: WriteState, tables: RealTables, entity: Entity): Entity[] {
  return (tables.get(entity)?.referencedBy ?? []).flatMap((key) => {
    const child = key.onDelete === 'CASCADE' && entityOn(tables, key);
    return child ? losingRelations(state, child, key).flatMap(({ source }) => [child, source]) : [];
  });
}

function wavesOf({ tables }: WriteState, entity: Entity, changes: readonly Change[]): Wave[] {
  const waveOf = (rows: readonly Change[], renamed?: string[]): Wave[] =>
    rows.length > 0
      ? [
          {
            entity,
            rows: rows.map(({ stored }) => stored!),
            cause: rows[0]!,
            ...(renamed && { renamed }),
          },
        ]
      : [];
  const referenced = new Set(tables.get(entity)?.referencedBy.flatMap(({ targetColumns }) => targetColumns));
  return [
    ...waveOf(changes.filter(({ operation }) => operation === 'delete')),
    ...entity.columns
      .filter((field) => referenced.has(storedName(field)))
      .flatMap((field) =>
        waveOf(
          changes.filter(({ dirty }) => dirty.includes(field)),
          [storedName(field)],
        ),
      ),
  ];
}

function entityOn(tables: RealTables, { table }: RealForeignKey): Entity | undefined {
  const entities = [...tables].flatMap(([entity, { id }]) => (id === table.id ? entity : []));
  return entities.find(({ resource }) => resource.policy) ?? entities[0];
}

/** An entity, and all into which foreign keys can carry a change of it. */
function reachedFrom(tables: RealTables, start: Entity): Set<Entity> {
  const reached = new Set([start]);
  for (const entity of reached) {
    for (const key of tables.get(entity)?.referencedBy ?? []) {
      const next =
        (CARRYING.includes(key.onDelete) || CARRYING.includes(key.onUpdate)) && entityOn(tables, key);
      if (next) reached.add(next);
    }
  }
  return reached;
}

interface Carry {
  readonly wave: Wave;
  readonly key: RealForeignKey;
  readonly entity: Entity;
  readonly handled: readonly Row[];
  readonly deletes: boolean;
  readonly tables: RealTables;
  /** The entities that lose rows, some of which may have been soft-deleted before. */
  readonly gone: ReadonlySet<Entity>;
  readonly isFollowed: (entity: Entity) => boolean;
  /** The rows are needed even if the change goes no further. */
  readonly isWanted: boolean;
}

/** The rows from which the change can go further, or undefined if the key takes one that the caller may not change. */
async function carriedRows(
  state: WriteState,
  { wave, key, entity, handled, deletes, tables, gone, isFollowed, isWanted }: Carry,
): Promise<Row[] | undefined> {
  const targets = key.targetColumns.map((name) =>
    wave.entity.columns.find((field) => storedName(field) === name),
  );
  if (!targets.every((field) => field !== undefined)) return [];
  // The entity need not declare the key's columns, so they borrow the description of those they point at.
  const held = targets.map((field, index) => ({ ...field, column: key.columns[index]! }));

  const [column, ...more] = key.columns;
  const loaded = !wave.renamed && more.length === 0 && fullyLoaded(state, entity, column!, targets[0]!);
  if (loaded && wave.rows.every((row) => loaded.has(row))) return [];

  const rules = new RowRules(state.caller).asIfAlive(gone);
  const alias = rules.alias();
  const allowed = and([
    rules.allowed(entity, 'read', alias),
    rules.allowed(entity, deletes ? 'delete' : 'update', alias),
  ]);
  const isHandled =
    handled.length > 0 && entity.key.length > 0 && matchesAny(entity, alias, entity.key, handled);
  const source = sql`${tableAs(entity, alias)} WHERE ${and([matchesAny(entity, alias, held, wave.rows), isHandled ? sql`NOT (${isHandled})` : undefined])}`;
  if (
    allowed !== TRUE &&
    (await state.session.run(sql`SELECT 1 FROM ${source} AND (${allowed}) IS NOT TRUE LIMIT 1`)).length > 0
  )
    return undefined;

  const onward = (tables.get(entity)?.referencedBy ?? []).filter((next) => {
    const further = entityOn(tables, next);
    const goesOn = deletes
      ? CARRYING.includes(next.onDelete)
      : next.targetColumns.some((name) => key.columns.includes(name));
    return goesOn && further && isFollowed(further);
  });
  if (!isWanted && (onward.length === 0 || entity.key.length === 0)) return [];
  const needed = new Set(onward.flatMap(({ targetColumns }) => targetColumns));
  const relating: readonly string[] = isWanted ? relatingNames(entity) : NONE;
  const fields = entity.columns.filter(
    (field) => entity.key.includes(field) || needed.has(storedName(field)) || relating.includes(field.name),
  );
  return (await state.session.run(sql`SELECT ${columns(alias, fields)} FROM ${source}`)).map(
    rowReader(fields, fields),
  );
}

/** The rows whose dependants by this column were all loaded, and so are judged as changes of their own. */
function fullyLoaded(
  { dependantsLoaded }: WriteState,
  holder: Entity,
  column: string,
  target: Field,
): ReadonlySet<Row> | undefined {
  const [, rows] =
    [...dependantsLoaded].find(([relation]) => {
      const { entity, field } = holderOf(relation);
      return entity === holder && storedName(field) === column && relation.sourceField === target;
    }) ?? [];
  return rows;
}

/** The attributes that tie an entity's rows to their parents and to their children. */
function relatingNames(entity: Entity): readonly string[] {
  return [
    ...owningRelations(entity)
      .map(holderOf)
      .flatMap(({ field, scope }) => [field.name, ...Object.keys(scope?.values ?? {})]),
    ...dependantsIn(entity.embedded).map(({ relation }) => relation.sourceField.name),
  ];
}
