import type { Model, Transaction } from 'sequelize';
import type { Caller } from '../access/caller.js';
import type { Entity, Field, Row } from '../catalog/entity.js';
import {
  attachRelated,
  forgetValue,
  hasHook,
  instanceOver,
  runHooks,
  valuesOf,
} from '../catalog/sequelize-internals.js';
import type { Cells } from '../sql/session.js';
import type { Identity } from '../sql/values/compare-values.js';
import { type IncludedLevel, type Level, pick } from './load-includes.js';
import { countName } from './read-plan.js';
import { needsInstances } from './select-list.js';

export interface Assembly {
  readonly caller: Caller;
  readonly transaction: Transaction | undefined;
  readonly plain: boolean;
  /** As in Sequelize, `afterFind` then gets one instance or null instead of a list. */
  readonly single: boolean;
}

/** One result for each row of a level; undefined where an `afterFind` hook took the row out. */
type Results = (object | undefined)[];

/** Nests loaded levels into plain objects or instances. Instances are built only where something needs them. */
export async function assemble(root: Level, assembly: Assembly): Promise<Results> {
  const instances = new Map<Level, Results>();
  if (!assembly.plain || hasAfterFind(root)) await buildInstances(root, assembly, instances, assembly.single);
  if (assembly.plain) return plainRows(root, instances);
  for (const [level, built] of instances)
    withholdUnselected(level, built as (Model | undefined)[], assembly.caller);
  return instances.get(root)!;
}

function hasAfterFind(level: Level): boolean {
  return hasHook(level.plan.entity.model, 'afterFind') || level.includes.some(hasAfterFind);
}

function plainRows(level: Level, instances: ReadonlyMap<Level, Results>): Results {
  const { plan, layout, rows } = level;
  const { entity, fields, via, linkFields } = plan;
  const built = instances.get(level) as (Model | undefined)[] | undefined;
  const read = rowReader(entity, fields, layout.columns, 0);
  const results = built ? built.map((instance) => instance && project(instance, fields)) : rows.map(read);

  const set = (name: string, valueAt: (index: number) => unknown) =>
    results.forEach((row, index) => row && (row[name] = valueAt(index)));
  plan.counts.forEach((relation, offset) =>
    set(countName(relation.name), (index) => rows[index]![layout.columns.length + offset]),
  );
  if (via?.kind === 'manyToMany' && linkFields.length > 0) {
    const readLink = rowReader(
      via.through.entity,
      linkFields,
      layout.linkColumns,
      layout.width - layout.linkColumns.length,
    );
    set(via.through.entity.name, (index) => readLink(rows[index]!));
  }
  for (const included of level.includes)
    set(included.plan.via.name, relatedOf(included, plainRows(included, instances)));
  return results;
}

function rowReader(
  entity: Entity,
  fields: readonly Field[],
  loaded: readonly Field[],
  start: number,
): (cells: Cells) => Row {
  if (needsInstances(entity, fields)) {
    const build = instanceReader(entity, loaded, start);
    return (cells) => project(build(cells), fields);
  }
  const positions = fields.map((field) => start + loaded.indexOf(field));
  return (cells) => pick(fields, positions, cells);
}

function instanceReader({ model }: Entity, loaded: readonly Field[], start: number): (cells: Cells) => Model {
  const positions = loaded.map((_, index) => start + index);
  return (cells) => {
    const row = pick(loaded, positions, cells);
    return instanceOver(model, row, row);
  };
}

function project(instance: Model, fields: readonly Field[]): Row {
  const row: Row = {};
  for (const { name } of fields) {
    const value = instance.get(name);
    if (value !== undefined) row[name] = value;
  }
  return row;
}

/** Gives the related list, row or null for each row of the level above. */
function relatedOf(
  { plan, ties, parentTies }: IncludedLevel,
  results: Results,
): (parentIndex: number) => unknown {
  const groups = new Map<Identity | undefined, object[]>();
  results.forEach((result, index) => {
    if (!result) return;
    const group = groups.get(ties[index]);
    if (group) group.push(result);
    else groups.set(ties[index], [result]);
  });
  return plan.via.many
    ? (index) => groups.get(parentTies[index]) ?? []
    : (index) => groups.get(parentTies[index])?.[0] ?? null;
}

async function buildInstances(
  level: Level,
  assembly: Assembly,
  all: Map<Level, Results>,
  single = false,
): Promise<Results> {
  const { plan, layout, rows } = level;
  const { entity, via } = plan;
  const instances = rows.map(instanceReader(entity, layout.columns, 0));

  plan.counts.forEach((relation, offset) => {
    const name = countName(relation.name);
    instances.forEach(
      (instance, index) =>
        ((instance as unknown as Row)[name] = valuesOf(instance)[name] =
          rows[index]![layout.columns.length + offset]),
    );
  });
  if (via?.kind === 'manyToMany' && layout.linkColumns.length > 0) {
    const readLink = instanceReader(
      via.through.entity,
      layout.linkColumns,
      layout.width - layout.linkColumns.length,
    );
    instances.forEach((instance, index) =>
      attachRelated(instance, via.through.entity.name, readLink(rows[index]!)),
    );
  }
  for (const included of level.includes) {
    const related = relatedOf(included, await buildInstances(included, assembly, all));
    instances.forEach((instance, index) => attachRelated(instance, included.plan.via.name, related(index)));
  }

  let results: Results = instances;
  if (hasHook(entity.model, 'afterFind')) {
    const found = [...instances];
    await runHooks(entity.model, 'afterFind', single ? (found[0] ?? null) : found, {
      transaction: assembly.transaction,
      context: assembly.caller.context,
    });
    const kept = new Set(found);
    results = instances.map((instance) => (kept.has(instance) ? instance : undefined));
  }
  all.set(level, results);
  return results;
}

/** An instance keeps its key and version, without which it could not be saved; getters keep their inputs for server code. */
function withholdUnselected(
  { plan, layout }: Level,
  instances: readonly (Model | undefined)[],
  caller: Caller,
): void {
  const { entity, via } = plan;
  const withhold = (owner: Entity, instance: Model, loaded: readonly Field[], selected: readonly Field[]) => {
    const keepsInputs = caller.trusted && needsInstances(owner, selected);
    for (const field of loaded) {
      const identifies =
        (owner.key.includes(field) || field === owner.version) && caller.view(owner).of(field).readable;
      if (!selected.includes(field) && !identifies && !(keepsInputs && !field.excluded))
        forgetValue(instance, field.name);
    }
  };
  for (const instance of instances) {
    if (!instance) continue;
    withhold(entity, instance, layout.columns, plan.fields);
    if (via?.kind !== 'manyToMany' || layout.linkColumns.length === 0) continue;
    withhold(
      via.through.entity,
      valuesOf(instance)[via.through.entity.name] as Model,
      layout.linkColumns,
      plan.linkFields,
    );
  }
}
