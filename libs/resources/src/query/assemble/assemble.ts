// Assemble: levels of cells become nested plain rows or instances. Getters and `afterFind` hooks run here.
import type { Model } from 'sequelize';
import { attachInputs } from '../../access/format-inputs.js';
import type { Entity, Field, Row } from '../../catalog/entity.js';
import type { Cells } from '../../sql/session.js';
import { countsOf, type Level, linkOf, relatedOf, type Results } from '../load/level.js';
import { needsInstances, rowReader } from '../load/select-list.js';
import { markPartial } from '../partial.js';
import {
  type Assembly,
  buildInstances,
  instanceReader,
  type Instances,
  markCutShort,
  withholdUnselected,
} from './build-instances.js';
import { cutShortOf } from './cut-short.js';

/** Nests loaded levels into plain objects or instances. Instances are built only where something needs them. */
export async function assemble(root: Level, assembly: Assembly): Promise<Results<object>> {
  const instances: Instances = new Map();
  if (assembly.plain) {
    for (const level of levelsWithInstances(root)) {
      await buildInstances(level, { ...assembly, single: assembly.single && level === root }, instances);
    }
    return plainRows(root, instances);
  }

  await buildInstances(root, assembly, instances);
  for (const [level, built] of instances) {
    const { inputs } = level.plan;
    if (inputs.length > 0) built.forEach((row) => row && attachInputs(row, project(row, inputs)));
  }
  for (const [level, built] of instances) withholdUnselected(level, built, assembly.caller);
  for (const level of instances.keys()) markCutShort(level, instances);
  return instances.get(root)!;
}

/** The topmost ones: a getter or a hook may look at the included rows, so the levels beneath get instances too. */
function levelsWithInstances(level: Level): Level[] {
  const { entity, fields, inputs } = level.plan;
  return needsInstances(entity, [...fields, ...inputs])
    ? [level]
    : level.includes.flatMap(levelsWithInstances);
}

function plainRows(level: Level, instances: Instances): Results<Row> {
  const { plan, layout, rows } = level;
  const read = (fields: readonly Field[]): Results<Row> =>
    instances.get(level)?.map((instance) => instance && project(instance, fields)) ??
    rows.map(rowReader(fields, layout.columns));
  const results = read(plan.fields);
  const set = (name: string, valueAt: (index: number) => unknown) =>
    results.forEach((row, index) => row && (row[name] = valueAt(index)));

  if (plan.inputs.length > 0) {
    read(plan.inputs).forEach((inputs, index) => inputs && attachInputs(results[index]!, inputs));
  }
  for (const [name, countAt] of countsOf(level)) set(name, countAt);
  const link = linkOf(level);
  if (link) {
    const readLink = linkReader(link.entity, plan.linkFields, link.start);
    set(link.entity.name, (index) => readLink(rows[index]!));
  }
  const marks = level.includes.map((included) => {
    const { name } = included.plan.via;
    const related = plainRows(included, instances);
    set(name, relatedOf(included, related));
    return { name, isCutShort: cutShortOf(included, related) };
  });
  for (const { name, isCutShort } of marks) {
    results.forEach((row, index) => row && isCutShort(index) && markPartial(row, name));
  }
  return results;
}

function linkReader(link: Entity, fields: readonly Field[], start: number): (cells: Cells) => Row {
  if (!needsInstances(link, fields)) return rowReader(fields, link.columns, start);
  const build = instanceReader(link, link.columns, start);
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
