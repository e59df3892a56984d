import type { Model, ModelStatic } from 'sequelize';
import { tableOf } from '../../catalog/describe-entity.js';
import type { Entity } from '../../catalog/entity.js';
import { isAsLoaded, loadedWith, wasIncludedBySequelize } from '../../sequelize/loaded-relations.js';
import type { RelationInput } from '../state/entry.js';

/** What an instance never loaded, or still holds as it was loaded, is no edit. */
export function noteHowLoaded(list: RelationInput, instance: Model): void {
  const { relation, value } = list;
  const { where, incomplete } = loadedWith(instance, relation.name);
  list.loadedWhere = where;
  list.showsOneLinkEach = wasIncludedBySequelize(instance, relation.name);
  list.unchanged = relation.kind === 'belongsTo' && isAsLoaded(instance, relation.name, value);
  if (!incomplete) return;
  list.orphans = 'keep';
  list.partial = true;
}

/** `Model.schema()` gives a subclass whose rows are in another table, where the same key is another row. */
export function isInTableOf({ model, table }: Entity, instance: Model): boolean {
  const own = instance.constructor as ModelStatic<Model>;
  if (own === model) return true;
  const { schema, name } = tableOf(own);
  return name === table.name && (schema ?? 'public') === (table.schema ?? 'public');
}
