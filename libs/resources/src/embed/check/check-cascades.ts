import type { Entity, Row } from '../../catalog/entity.js';
import { groupBy } from '../../collections/group-by.js';
import {
  type KeyAction,
  type RealForeignKey,
  type RealTables,
  storedName,
} from '../../database/real-table.js';
import { currentTables } from '../../database/real-tables.js';
import { rowReader } from '../../query/load/select-list.js';
import { RowRules } from '../../query/rules/row-rules.js';
import { and, columns, sql, tableAs, TRUE } from '../../sql/sql.js';
import { matchesAny } from '../../sql/value-sets.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';
import { ALSO_FORBIDDEN } from './authorize.js';
/** Rows of one entity that are deleted, or with `renamed` get new values in those columns. */
interface Wave {
  readonly entity: Entity;
  readonly rows: readonly Row[];
  readonly renamed?: readonly string[];
  readonly pointer: string;
}

const CARRYING: readonly KeyAction[] = ['CASCADE', 'SET NULL', 'SET DEFAULT'];

/** A foreign key can carry a delete or a new key into rows that the write never names. Their policies hold there too. */
export async function checkCascades(state: WriteState, changes: readonly Change[]): Promise<void> {
  const { caller, session } = state;
  if (caller.trusted) return;
  const waves = [...groupBy(changes, (change) => change.entity)].flatMap(([entity, group]) =>
    wavesOf(state, entity, group),
  );
  const guarded =
    waves.length > 0 ? state.root.connection.entities.filter((entity) => caller.hasScope(entity)) : [];
  if (guarded.length === 0) return;

  const reached = new Set(waves.flatMap(({ entity }) => [...reachedFrom(state.tables, entity)]));
  const tables = await currentTables([...reached], session);
  const leadsToPolicy = (entity: Entity) =>
    [...reachedFrom(tables, entity)].some((one) => guarded.includes(one));
  const taken = new Map(
    waves.flatMap(({ entity, rows, renamed }) => (renamed ? [] : [[entity, rows] as const])),
  );

  for (const wave of waves) {
    for (const key of tables.get(wave.entity)?.referencedBy ?? []) {
      const action = wave.renamed
        ? wave.renamed.some((name) => key.targetColumns.includes(name)) && key.onUpdate
        : key.onDelete;
      const entity = entityOn(tables, key);
      if (!action || !CARRYING.includes(action) || !entity || !leadsToPolicy(entity)) continue;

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
      });
      if (rows.length === 0) continue;
      if (deletes) taken.set(entity, [...(taken.get(entity) ?? []), ...rows]);
      if (deletes || entity !== wave.entity)
        waves.push({ entity, rows, pointer: wave.pointer, ...(!deletes && { renamed: key.columns }) });
    }
  }
}

function wavesOf({ tables }: WriteState, entity: Entity, changes: readonly Change[]): Wave[] {
  const waveOf = (rows: readonly Change[], renamed?: string[]): Wave[] =>
    rows.length > 0
      ? [
          {
            entity,
            rows: rows.map(({ stored }) => stored!),
            pointer: rows[0]!.pointer,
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
}

/** Throws if the key takes a row that the caller may not change. Returns the rows from which the change can go further. */
async function carriedRows(
  state: WriteState,
  { wave, key, entity, handled, deletes, tables, gone }: Carry,
): Promise<Row[]> {
  const targets = key.targetColumns.map((name) =>
    wave.entity.columns.find((field) => storedName(field) === name),
  );
  if (!targets.every((field) => field !== undefined)) return [];
  // The entity need not declare the key's columns, so they borrow the description of those they point at.
  const held = targets.map((field, index) => ({ ...field, column: key.columns[index]! }));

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
    throw state.failure('forbidden', wave.pointer, ALSO_FORBIDDEN);

  const onward = (tables.get(entity)?.referencedBy ?? []).filter((next) => {
    const further = entityOn(tables, next);
    const goesOn = deletes
      ? CARRYING.includes(next.onDelete)
      : next.targetColumns.some((name) => key.columns.includes(name));
    return goesOn && further && [...reachedFrom(tables, further)].some((one) => state.caller.hasScope(one));
  });
  if (onward.length === 0 || entity.key.length === 0) return [];
  const needed = new Set(onward.flatMap(({ targetColumns }) => targetColumns));
  const fields = entity.columns.filter(
    (field) => entity.key.includes(field) || needed.has(storedName(field)),
  );
  return (await state.session.run(sql`SELECT ${columns(alias, fields)} FROM ${source}`)).map(
    rowReader(fields, fields),
  );
}
