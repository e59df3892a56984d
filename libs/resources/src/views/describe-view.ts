import type { Entity, TableName } from '../catalog/entity.js';
import { isEntityOf } from '../catalog/relation-tree.js';
import { declarationError } from '../errors/resource-error.js';
import { refuseUnknownOptions } from '../errors/unknown-option.js';
import { declaredIndexes } from '../sequelize/models.js';
import { querySelect } from './query-select.js';
import { defineView, type ViewDefinition } from './view-definition.js';
import type { RefreshPolicy, ViewOptions, ViewQuery } from './view.decorator.js';

const viewOptions = [
  'sql',
  'query',
  'fieldsMap',
  'managed',
  'materialized',
  'populate',
  'refresh',
  'primaryKey',
  'dependsOn',
];

// Node runs a longer timer at once.
const LONGEST_TIMER = 2 ** 31 - 1;

/** Checks what `@View` declared, and turns it into SQL. */
export function describeView(entity: Entity, options: ViewOptions): ViewDefinition {
  refuseUnknownOptions(entity.name, options, viewOptions);
  const { managed = true, materialized, populate, refresh } = options;
  if (typeof managed !== 'boolean') throw declarationError(entity.name, '`managed` must be true or false.');
  if (!managed) return describeExisting(entity, options);
  const indexes = declaredIndexes(entity.model);
  if (!materialized && (refresh || populate === false || indexes.length > 0)) {
    throw declarationError(
      entity.name,
      'Only a materialized view has `refresh`, `populate` or indexes. Add `materialized: true`.',
    );
  }
  return defineView(entity.table, selectOf(entity, options), {
    materialized,
    populate,
    indexes,
    key: entity.key.map(({ column }) => column),
    columns: entity.columns.map(({ column }) => column),
    reads: declaredSources(entity, options),
  });
}

/** The database will say what kind of view it is, and what it reads. */
function describeExisting(entity: Entity, options: ViewOptions): ViewDefinition {
  const { sql, query, materialized } = options;
  const select = sql === undefined && !query ? '' : selectOf(entity, options);
  return defineView(entity.table, select, {
    managed: false,
    materialized,
    reads: declaredSources(entity, options),
  });
}

function selectOf(entity: Entity, { sql, query, fieldsMap }: ViewOptions): string {
  const model = entity.model as { viewQuery?(declared: ViewQuery | undefined): ViewQuery };
  const found = model.viewQuery ? model.viewQuery(query?.()) : query?.();
  if (found && sql === undefined)
    return querySelect(entity, { ...found, fieldsMap: { ...fieldsMap, ...found.fieldsMap } });
  if (sql && !found && !fieldsMap) return sql;
  throw declarationError(
    entity.name,
    '@View needs either `sql`, or find options from `query` or a static `viewQuery()`. `fieldsMap` goes with find options. For a view that exists already, add `managed: false`.',
  );
}

function declaredSources(entity: Entity, { dependsOn }: ViewOptions): TableName[] {
  return (dependsOn?.() ?? []).map((model) => {
    const source = entity.connection.entities.find((candidate) => isEntityOf(candidate, model));
    if (source) return source.table;
    throw declarationError(entity.name, `It depends on ${model.name}. List that among the entities.`);
  });
}

export function checkRefreshPolicy(entity: Entity, policy: RefreshPolicy): void {
  if (typeof policy !== 'object')
    throw declarationError(entity.name, '`refresh` must be an object, such as { onChange: true }.');
  refuseUnknownOptions(entity.name, policy, ['onChange', 'everyMs', 'debounceMs']);
  for (const name of ['everyMs', 'debounceMs'] as const) {
    const value = policy[name];
    if (value !== undefined && !(value > 0 && value <= LONGEST_TIMER))
      throw declarationError(entity.name, `\`refresh.${name}\` must be from 1 to ${LONGEST_TIMER}.`);
  }
}
