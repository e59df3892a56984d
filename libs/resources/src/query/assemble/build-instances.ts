import type { Model, Transaction } from 'sequelize';
import type { Caller } from '../../access/caller.js';
import type { Entity, Field, Row } from '../../catalog/entity.js';
import { hasHook, runHooks } from '../../sequelize/hooks.js';
import { forgetValue, instanceOver, limitGetters, valuesOf } from '../../sequelize/instances.js';
import { attachRelated, markIncomplete } from '../../sequelize/loaded-relations.js';
import { aroundHooks } from '../../sql/read-hooks.js';
import type { Cells } from '../../sql/session.js';
import { countsOf, type Level, linkOf, relatedOf, type Results } from '../load/level.js';
import { rowReader } from '../load/select-list.js';
import { markPartial, PARTIAL } from '../partial.js';
import { cutShortOf } from './cut-short.js';
import { editedRelations } from './edited-relations.js';

export interface Assembly {
  readonly caller: Caller;
  readonly transaction: Transaction | undefined;
  readonly plain: boolean;
  /** As in Sequelize, `afterFind` then gets one instance or null instead of a list. */
  readonly single: boolean;
}

export type Instances = Map<Level, Results<Model>>;

/** Adds the instances of a level and of those beneath it to `all`, running `afterFind` hooks from the leaves up. */
export async function buildInstances(level: Level, assembly: Assembly, all: Instances): Promise<void> {
  const { plan, layout, rows } = level;
  const instances = rows.map(instanceReader(plan.entity, layout.columns));

  for (const [name, countAt] of countsOf(level)) {
    instances.forEach((instance, index) => {
      (instance as unknown as Row)[name] = valuesOf(instance)[name] = countAt(index);
    });
  }
  const link = linkOf(level);
  if (link) {
    const readLink = instanceReader(link.entity, layout.linkColumns, link.start);
    instances.forEach((instance, index) => attachRelated(instance, link.entity.name, readLink(rows[index]!)));
  }
  for (const included of level.includes) {
    await buildInstances(included, { ...assembly, single: false }, all);
    const related = relatedOf(included, all.get(included)!);
    instances.forEach((instance, index) => attachRelated(instance, included.plan.via.name, related(index)));
  }
  all.set(level, await afterFind(plan.entity, instances, assembly));
}

export function instanceReader(
  { model }: Entity,
  loaded: readonly Field[],
  start = 0,
): (cells: Cells) => Model {
  const read = rowReader(loaded, loaded, start);
  return (cells) => {
    const row = read(cells);
    return instanceOver(model, row, row);
  };
}

async function afterFind(
  { model, connection }: Entity,
  instances: Model[],
  { caller, transaction, single }: Assembly,
): Promise<Results<Model>> {
  if (!hasHook(model, 'afterFind')) return instances;
  const found = [...instances];
  await aroundHooks(connection, { transaction, caller }, (transaction) =>
    runHooks(model, 'afterFind', single ? (found[0] ?? null) : found, {
      transaction,
      context: caller.context,
    }),
  );
  const kept = new Set(found);
  return instances.map((instance) => (kept.has(instance) ? instance : undefined));
}

/** Saving an instance, or its JSON, must not take the rows that were left out for rows that were removed. */
export function markCutShort(level: Level, all: Instances): void {
  for (const included of level.includes) {
    const { name } = included.plan.via;
    const shown = all.get(included)!.map((instance) => instance && valuesOf(instance));
    const isCutShort = cutShortOf(
      level,
      included,
      shown,
      editedRelations(included, all.get(level), all.get(included)),
    );
    all.get(level)!.forEach((instance, index) => {
      if (!instance || !isCutShort(index)) return;
      markIncomplete(instance, name);
      if (!included.plan.served) return;
      markPartial(valuesOf(instance), name);
      (instance as unknown as Row)[PARTIAL] = valuesOf(instance)[PARTIAL];
    });
  }
}

/** Takes from instances what was loaded only for the reader's own needs. */
export function withholdUnselected(level: Level, instances: Results<Model>, caller: Caller): void {
  const { entity, fields, linkFields } = level.plan;
  const link = linkOf(level)?.entity;
  const withholdOwn = withholder(caller, entity, fields);
  const withholdLink = link && withholder(caller, link, linkFields);
  for (const instance of instances) {
    if (!instance) continue;
    withholdOwn(instance);
    withholdLink?.(valuesOf(instance)[link!.name] as Model);
  }
}

/** If the caller may read them, an instance keeps the key and version that saving needs, and its getters' inputs. */
function withholder(caller: Caller, entity: Entity, selected: readonly Field[]): (instance: Model) => void {
  const hasGetters = selected.some((field) => field.hasGetter);
  const isNeeded = (field: Field) =>
    entity.key.includes(field) ||
    field === entity.version ||
    (hasGetters && !field.virtual && !caller.view(entity).of(field).onlyWhenNamed);
  const isKept = (field: Field) =>
    selected.includes(field) || (isNeeded(field) && caller.view(entity).of(field).readable);
  const fields = [...entity.fields.values()];
  const [kept, dropped] = [fields.filter(isKept), fields.filter((field) => !isKept(field))];
  return (instance) => {
    for (const { name } of dropped) forgetValue(instance, name);
    limitGetters(
      instance,
      kept.map(({ name }) => name),
    );
  };
}
