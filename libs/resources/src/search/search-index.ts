import { columnNamed } from '../catalog/describe-relation.js';
import type { Entity, Field, Relation } from '../catalog/entity.js';
import { declarationError } from '../errors/resource-error.js';
import { unknownName } from '../errors/suggest.js';
import { refuseUnknownOptions } from '../errors/unknown-option.js';
import type { DeclaredView } from '../views/view-registry.js';
import { DEFAULT_LANGUAGE, type SearchJoin } from './stored/document-source.js';
import { documentView } from './stored/document-view.js';
import type { SearchableOptions, SearchWeight } from './searchable.decorator.js';
import type { TextOptions } from './text/text-sql.js';

export interface SearchField {
  readonly path: string;
  readonly weight: SearchWeight;
  /** Empty for a field of the searched entity itself. */
  readonly relations: readonly Relation[];
  readonly field: Field;
}

/** What `@Searchable` declared, checked against the catalog. */
export interface SearchIndex extends TextOptions {
  readonly entity: Entity;
  readonly fields: readonly SearchField[];
  readonly view: DeclaredView;
}

export function describeSearchIndex(entity: Entity, options: SearchableOptions): SearchIndex {
  refuseUnknownOptions(entity.name, options, ['fields', 'language', 'prefix', 'live', 'refresh', 'viewName']);
  const { language = DEFAULT_LANGUAGE, prefix = false, live = false, refresh = {}, viewName } = options;
  const fields = Object.entries(options.fields ?? {}).map(([path, weight]) =>
    resolveField(entity, path, weight),
  );
  if (live) refuseViews(entity, fields);
  const definition = documentView({
    table: entity.table,
    viewName,
    language,
    prefix,
    live,
    key: entity.key.map(({ column }) => column),
    fields: fields.map(({ path, weight, relations, field }) => ({
      path,
      weight,
      column: field.column,
      joins: relations.flatMap(joinsOf),
    })),
  });
  return {
    entity,
    language,
    prefix,
    fields,
    view: { ...definition, kind: 'search', entity, refresh },
  };
}

/** The entities whose rows a field is read through, after the searched one. */
export function entitiesAlong({ relations }: SearchField): Entity[] {
  return relations.flatMap((relation) =>
    relation.kind === 'manyToMany' ? [relation.through.entity, relation.target] : [relation.target],
  );
}

function refuseViews(entity: Entity, fields: readonly SearchField[]): void {
  const view = [entity, ...fields.flatMap(entitiesAlong)].find(({ readOnly }) => readOnly);
  if (!view) return;
  throw declarationError(
    `${entity.name} @Searchable`,
    `${view.name} is a view, whose changes no trigger sees. Use \`refresh\` instead of \`live\`.`,
  );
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
