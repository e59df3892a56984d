// Assemble: levels of cells become nested plain rows or instances. Getters and `afterFind` hooks run here.
import { Model } from 'sequelize';
import { attachInputs } from '../../access/format-inputs.js';
import type { Entity, Field, Row } from '../../catalog/entity.js';
import { NONE } from '../../collections/lists.js';
import { concealRelated } from '../../sequelize/concealed-relations.js';
import { hasHook } from '../../sequelize/hooks.js';
import { valuesOf } from '../../sequelize/instances.js';
import type { Cells } from '../../sql/send.js';
import { aggregateCellsOf, countsOf, type Level, linkOf, relatedOf, type Results } from '../load/level.js';
import { rowReader } from '../load/select-list.js';
import { markPartial } from '../partial.js';
import { needsInstances, runsApplicationCode } from '../plan/read-plan.js';
import {
  type Assembly,
  buildInstances,
  instanceReader,
  type Instances,
  markCutShort,
  withholdUnselected,
} from './build-instances.js';
import { cutShortOf } from './cut-short.js';
import { editedRelations } from './edited-relations.js';
import { noteAggregates, totalValue } from './totals.js';

/** Nests loaded levels into plain objects or instances. Instances are built only where something needs them. */
export async function assemble(root: Level, assembly: Assembly): Promise<Results<object>> {
  const instances: Instances = new Map();
  if (assembly.plain) {
    for (const level of runsApplicationCode(root.plan) ? levelsWithInstances(root) : NONE) {
      await buildInstances(level, { ...assembly, single: assembly.single && level === root }, instances);
    }
    return plainRows(root, instances);
  }

  await buildInstances(root, assembly, instances);
  const levels = servedLevels(root);
  for (const level of levels) {
    const { inputs } = level.plan;
    if (inputs.length > 0)
      instances.get(level)!.forEach((row) => row && attachInputs(row, project(row, inputs)));
  }
  for (const level of levels) withholdUnselected(level, instances.get(level)!, assembly.caller);
  for (const level of levels) {
    markCutShort(level, instances);
    addAggregates(level, instances.get(level)!);
    for (const { plan } of level.includes.filter((included) => !included.plan.served))
      instances.get(level)!.forEach((row) => row && concealRelated(row, plan.via.name));
  }
  return instances.get(root)!;
}

function servedLevels(level: Level): Level[] {
  return [level, ...level.includes.filter(({ plan }) => plan.served).flatMap(servedLevels)];
}

/** After getters and hooks have run: a caller chooses the names, and could otherwise stand in for a hidden attribute. */
function addAggregates(level: Level, results: Results<object>): void {
  const { aggregates } = level.plan;
  if (aggregates.length === 0) return;
  results.forEach((row, index) => {
    if (!row) return;
    const cells = aggregateCellsOf(level, index);
    aggregates.forEach((aggregate, offset) => {
      const [{ name }, value] = [aggregate, totalValue(aggregate, cells[offset])];
      if (row instanceof Model) valuesOf(row)[name] = value;
      if (!(name in row)) (row as Row)[name] = value;
    });
    noteAggregates(row, aggregates);
  });
}

/** The topmost ones: a getter or a hook may look at the included rows, so the levels beneath get instances too. */
function levelsWithInstances(level: Level): Level[] {
  const { entity, fields, inputs } = level.plan;
  if (standsAlone(level)) return [];
  return needsInstances(entity, [...fields, ...inputs])
    ? [level]
    : level.includes.flatMap(levelsWithInstances);
}

/** Each row's getters see that row only. Its instance can then be dropped at once, and thousands are never held together. */
function standsAlone(level: Level): boolean {
  const { entity, inputs, counts } = level.plan;
  const hasMore = level.includes.length + inputs.length + counts.length > 0 || linkOf(level) !== undefined;
  return !hasMore && !hasHook(entity.model, 'afterFind');
}

function plainRows(level: Level, instances: Instances): Results<Row> {
  const { plan, layout, rows } = level;
  const read = (fields: readonly Field[]): Results<Row> =>
    instances.get(level)?.map((instance) => instance && project(instance, fields)) ??
    rows.map(fields === plan.fields ? fieldsReader(level) : plainReader(plan.entity, fields, layout.columns));
  const results = read(plan.fields);
  const set = (name: string, valueAt: (index: number) => unknown) =>
    results.forEach((row, index) => row && (row[name] = valueAt(index)));

  if (plan.inputs.length > 0) {
    read(plan.inputs).forEach((inputs, index) => inputs && attachInputs(results[index]!, inputs));
  }
  for (const [name, countAt] of countsOf(level)) set(name, countAt);
  addAggregates(level, results);
  const link = linkOf(level);
  if (link) {
    const readLink = plainReader(link.entity, plan.linkFields, link.entity.columns, link.start);
    set(link.entity.name, (index) => readLink(rows[index]!));
  }
  const marks = level.includes
    .filter((included) => included.plan.served)
    .map((included) => {
      const { name } = included.plan.via;
      const related = plainRows(included, instances);
      const edits = editedRelations(included, instances.get(level), instances.get(included));
      const loadedAt = relatedOf(included, related);
      const rowAt = (index: number) => related[index]!;
      set(name, (index) => {
        const left = edits.get(index)?.left.map(rowAt);
        return !left ? loadedAt(index) : included.plan.via.many ? left : (left[0] ?? null);
      });
      return { name, isCutShort: cutShortOf(level, included, related, edits) };
    });
  for (const { name, isCutShort } of marks) {
    results.forEach((row, index) => row && isCutShort(index) && markPartial(row, name));
  }
  return results;
}

const fieldsReaders = new WeakMap<Level['layout'], (cells: Cells) => Row>();

/** A compiled read keeps its layouts, and with them these. */
function fieldsReader({ plan, layout }: Level): (cells: Cells) => Row {
  let reader = fieldsReaders.get(layout);
  if (!reader) fieldsReaders.set(layout, (reader = plainReader(plan.entity, plan.fields, layout.columns)));
  return reader;
}

function plainReader(
  entity: Entity,
  fields: readonly Field[],
  loaded: readonly Field[],
  start = 0,
): (cells: Cells) => Row {
  if (!needsInstances(entity, fields)) return rowReader(fields, loaded, start);
  const build = instanceReader(entity, loaded, start);
  return (cells) => project(build(cells), fields);
}

function project(instance: Model, fields: readonly Field[]): Row {
  const row: Row = {};
  for (const { name } of fields) {
    const value = instance.get(name);
    if (value !== undefined) row[name] = value;
  }
  return row;
}
