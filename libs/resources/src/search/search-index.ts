import { columnNamed } from '../catalog/describe-relation.js';
import type { Entity, Field, Relation } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import { unknownName } from '../errors/suggest.js';
import { refuseUnknownOptions } from '../errors/unknown-option.js';
import type { DeclaredView } from '../views/view-registry.js';
import { DEFAULT_LANGUAGE, documentView, type SearchJoin } from './document-view.js';
import type { SearchableOptions, SearchWeight } from './searchable.decorator.js';
import type { Analysis } from './text-sql.js';

export interface SearchField {
  readonly path: string;
  readonly weight: SearchWeight;
  /** Empty for a field of the searched entity itself. */
  readonly relations: readonly Relation[];
  readonly field: Field;
}

/** What `@Searchable` declared, checked against the catalog. */
export interface SearchIndex extends Analysis {
  readonly entity: Entity;
  readonly fields: readonly SearchField[];
  readonly view: DeclaredView;
}

export function describeSearchIndex(entity: Entity, options: SearchableOptions): SearchIndex {
  refuseUnknownOptions(entity.name, options, ['fields', 'language', 'prefix', 'refresh', 'viewName']);
  const { language = DEFAULT_LANGUAGE, prefix = false, refresh = {}, viewName } = options;
  const fields = Object.entries(options.fields ?? {}).map(([path, weight]) =>
    resolveField(entity, path, weight),
  );
  const definition = documentView({
    table: entity.table,
    viewName,
    language,
    prefix,
    key: entity.key.map(({ column }) => column),
    fields: fields.map(({ path, weight, relations, field }) => ({
      path,
      weight,
      column: field.column,
      joins: relations.flatMap(joinsOf),
    })),
  });
  return { entity, language, prefix, fields, view: { ...definition, kind: 'search', entity, refresh } };
}

function resolveField(root: Entity, path: string, weight: SearchWeight): SearchField {
  const place = `${root.name} @Searchable "${path}"`;
  const steps = path.split('.');
  const relations: Relation[] = [];
  let entity = root;
  for (const step of steps.slice(0, -1)) {
    const relation = entity.relations.get(step);
    if (!relation)
      throw declarationError(place, unknownName(`relation of ${entity.name}`, step, entity.relations.keys()));
    relations.push(relation);
    entity = relation.target;
  }
  return { path, weight, relations, field: columnNamed(entity, steps.at(-1)!, place) };
}

function joinsOf(relation: Relation): SearchJoin[] {
  const tableOf = ({ table }: Entity) => ({ schema: table.schema, tableName: table.name });
  const table = tableOf(relation.target);
  if (relation.kind === 'custom') return [{ table, on: relation.on }];
  const [source, target] = [relation.sourceField.column, relation.targetField.column];
  if (relation.kind !== 'manyToMany') return [{ table, on: [source, target] }];
  const { entity, toSource, toTarget } = relation.through;
  return [
    { table: tableOf(entity), on: [source, toSource.column] },
    { table, on: [toTarget.column, target] },
  ];
}
