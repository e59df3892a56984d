// Which columns a write loads. A wide one is left in the database, unless the write or the application's code may read it.
import type { Caller } from '../access/caller.js';
import type { FieldMember } from '../access/entity-view.js';
import type { Entity, Field, Row } from '../catalog/entity.js';
import { sharesTable } from '../catalog/same-table.js';
import { storedName } from '../database/real-table.js';
import { isWide } from '../query/load/row-bytes.js';
import { hasHook } from '../sequelize/hooks.js';
import { modelFacts } from '../sequelize/models.js';
import { constraintsOf } from './check/class-validation.js';
import { hasOwnDestroy } from './diff/dependants.js';
import { readsWholeRow } from './execute/model-validation.js';
import { hasRowHooks } from './execute/row-hooks.js';
import type { Entry } from './state/entry.js';
import { holderOf } from './state/holder.js';
import { owningRelations } from './state/owners.js';
import type { WriteState } from './state/write-state.js';

const DELETE_HOOKS = ['beforeDestroy', 'afterDestroy', 'beforeRestore', 'afterRestore'] as const;

/** What a write is about, as far as that decides which columns it reads. */
export interface Usage {
  /** The roots of its document. A delete or a restore has none. */
  readonly roots: readonly Entry[];
  readonly matchBy?: readonly Field[] | undefined;
  /** It changes the roots' own columns, and so deletes no row. */
  readonly onlyEdits?: boolean;
}

/** What a document does with one entity. */
interface Use {
  readonly names: Set<string>;
  /** Code of its own, or of a row above it, may read any column. */
  isWhole: boolean;
}

/** Tells whether a write may read a stored column. */
export function usedColumns(state: WriteState, usage: Usage): (entity: Entity) => (field: Field) => boolean {
  const { caller, tables, root } = state;
  const { roots, matchBy, onlyEdits } = usage;
  let uses: Map<Entity, Use> | undefined;

  const isWhole = (entity: Entity, use: Use | undefined) =>
    use?.isWhole === true ||
    // The reader loads whole rows for such a hook, so they must fit here first.
    ((use !== undefined || entity === root) && hasHook(entity.model, 'afterFind')) ||
    (!onlyEdits && (hasOwnDestroy(entity) || DELETE_HOOKS.some((name) => hasHook(entity.model, name)))) ||
    ((roots.length > 0 || isUpdatedByDeletes(entity)) && runsCodeOnSave(entity));

  return (entity) => {
    if (!entity.columns.some(({ type }) => isWide(type))) return () => true;
    const use = (uses ??= usesIn(caller, roots)).get(entity);
    if (isWhole(entity, use)) return () => true;
    const names = [
      ...(use?.names ?? []),
      ...Object.keys((use && caller.assigned(entity, 'update')) ?? {}),
      ...(roots.length > 0 ? Object.keys(modelFacts(entity.model).validators) : []),
    ];
    const columns = new Set([
      ...linkingColumns(entity),
      ...[...names.flatMap((name) => entity.fields.get(name) ?? []), ...(matchBy ?? [])].map(storedName),
      ...(tables.get(entity)?.uniqueIndexes.flatMap((index) => index.columns) ?? []),
    ]);
    return (field) => !isWide(field.type) || columns.has(storedName(field));
  };
}

/** Whether the application's code or the relations of this entry need the values once for each row that it is applied to. */
export function copiesValues(caller: Caller, { entity, given, relations }: Entry): boolean {
  const view = caller.view(entity);
  return (
    relations.length > 0 ||
    runsCodeOnSave(entity) ||
    hasHook(entity.model, 'afterFind') ||
    Object.keys(modelFacts(entity.model).validators).length > 0 ||
    Object.keys(given).some((name) => {
      const member = view.byProperty.get(name) as FieldMember;
      const { type } = member.field;
      return readsRow(member) || member.convert || type.custom || type.kind === 'hstore';
    })
  );
}

function usesIn(caller: Caller, roots: readonly Entry[]): Map<Entity, Use> {
  const uses = new Map<Entity, Use>();
  const useOf = (entity: Entity, isWhole: boolean) => {
    if (!uses.has(entity)) uses.set(entity, { names: new Set(), isWhole: runsCodeOnSave(entity) });
    const use = uses.get(entity)!;
    use.isWhole ||= isWhole;
    return use;
  };
  const visit = ({ entity, given, relations, instance, link }: Entry, isSeenAbove: boolean) => {
    const use = useOf(entity, isSeenAbove || instance !== undefined);
    for (const name in given) {
      if (use.names.has(name)) continue;
      use.names.add(name);
      use.isWhole ||= readsRow(caller.view(entity).byProperty.get(name) as FieldMember);
    }
    if (link) visit(link, isSeenAbove);
    for (const { relation, entries, tree } of relations) {
      // The application's code finds the related rows on its instance.
      if (use.isWhole && relation.kind === 'manyToMany') useOf(relation.through.entity, true);
      if (use.isWhole) useOf(relation.target, true);
      for (const entry of entries) {
        if (tree) visit(entry, use.isWhole);
        else if (entry.link) visit(entry.link, use.isWhole);
      }
    }
  };
  for (const root of roots) visit(root, false);
  return uses;
}

/** Whether giving this field a value runs a function that gets the whole row. */
function readsRow({ field, mask }: FieldMember): boolean {
  const { virtual, hasGetter, hasSetter, rules } = field;
  return virtual || hasGetter || hasSetter || mask !== undefined || typeof rules.format === 'function';
}

function runsCodeOnSave(entity: Entity): boolean {
  return hasRowHooks(entity) || readsWholeRow(entity) || constraintsOf(entity).size > 0;
}

function isUpdatedByDeletes(entity: Entity): boolean {
  return owningRelations(entity).some(({ orphans, position }) => orphans === 'unlink' || position);
}

const linking = new WeakMap<Entity, readonly string[]>();

/** The columns by which rows are found, matched and tied to each other, whichever class on the table says so. */
function linkingColumns(entity: Entity): readonly string[] {
  let columns = linking.get(entity);
  if (columns) return columns;
  const fields: (Field | undefined)[] = [...entity.key, entity.version, entity.deletedAt];
  const add = (holder: Entity, own: readonly Field[], values: Row = {}) => {
    if (sharesTable(entity, holder))
      fields.push(...own, ...Object.keys(values).map((name) => holder.fields.get(name)));
  };
  for (const source of entity.peers) {
    for (const { field, when, target, targetField } of source.foreignKeys) {
      add(source, [field], when);
      add(target, [targetField]);
    }
    for (const relation of source.relations.values()) {
      if (relation.kind === 'custom') continue;
      add(source, [relation.sourceField]);
      add(relation.target, [relation.targetField, ...relation.matchBy], relation.scope?.values);
      if (relation.kind !== 'belongsTo' && relation.position)
        add(holderOf(relation).entity, [relation.position]);
      if (relation.kind !== 'manyToMany') continue;
      const { through } = relation;
      add(through.entity, [through.toSource, through.toTarget], through.scope?.values);
    }
  }
  // The list of another class holds only the rows that its default scope says are of that class.
  for (const relation of owningRelations(entity)) add(entity, [], holderOf(relation).scope?.values);
  linking.set(entity, (columns = fields.flatMap((field) => (field ? storedName(field) : []))));
  return columns;
}
