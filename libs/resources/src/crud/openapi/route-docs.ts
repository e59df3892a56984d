import type { RelationTree } from '../../catalog/entity.js';
import type { Endpoint, Resource } from '../boot/describe-resource.js';
import type { Route } from '../boot/route-table.js';
import type { Services } from '../call.js';
import { native } from '../dialects/native.js';
import type { DialectParameter } from '../dialects/query-dialect.js';
import { Components } from './components.js';
import { capitalized, EntitySchemas, type Level } from './entity-schemas.js';
import { type JsonSchema, listOf, typeSchema } from './json-schema.js';
import { summaryOf } from './summaries.js';
import type { Operation, Parameter } from './swagger-metadata.js';

const text = { type: 'string' };

const failures = {
  400: 'The query or the key is not valid.',
  403: 'The caller may not do this.',
  404: 'There is no such row that the caller may see.',
  409: 'The write conflicts with other rows, or with a newer version.',
  412: 'If-Match names another version.',
  413: 'The request is past a size limit.',
  422: 'The document is not valid.',
  503: 'The database cannot be reached.',
};

/** Describes the routes of one controller as OpenAPI operations. */
export class RouteDocs {
  private readonly components: Components;
  private readonly schemas: EntitySchemas;

  constructor(
    private readonly services: Services,
    private readonly resource: Resource,
    private readonly title: string,
    takenNames: Set<string>,
  ) {
    this.components = new Components(takenNames);
    this.schemas = new EntitySchemas(services.access, resource, this.components);
  }

  of(route: Route): Operation {
    const endpoint = this.resource.endpoints.get(route.association)!;
    const title =
      this.title + endpoint.relations.map(({ name, rules }) => capitalized(rules.as ?? name)).join('');
    const level = { ...endpoint, title };
    const isConditional = this.resource.entity.version && route.verb !== 'GET' && route.keys[0];

    return this.components.collect(() => {
      const parameters = [...this.keyParameters(route, endpoint), ...this.queryParameters(route, endpoint)];
      if (isConditional) {
        const description = `The ETag of the ${this.resource.entity.name}, to write only if it has not changed.`;
        parameters.push({ in: 'header', name: 'If-Match', required: false, description, schema: text });
      }
      if (route.takesBody)
        parameters.push({
          in: 'body',
          type: String,
          required: route.name !== 'link',
          schema: this.body(route, level),
        });

      const applies = {
        // A document can point at a row that is missing.
        404: route.keys[0] ?? route.takesBody,
        409: route.verb !== 'GET',
        412: isConditional,
        422: route.takesBody,
      };
      const content = {
        'application/problem+json': { schema: this.components.referToShared('ResourceProblem') },
      };
      const errors = Object.entries(failures)
        .filter(([status]) => !(status in applies) || applies[Number(status) as keyof typeof applies])
        .map(([status, description]) => [status, { description, content }] as const);
      return {
        summary: summaryOf(route, endpoint),
        parameters,
        responses: { [route.status]: this.success(route, level), ...Object.fromEntries(errors) },
      };
    });
  }

  private keyParameters({ keys }: Route, { relations }: Endpoint): Parameter[] {
    const entities = [this.resource.entity, ...relations.map(({ target }) => target)];
    return keys.flatMap((place, level): Parameter | [] => {
      if (!place) return [];
      const { key, name } = entities[level]!;
      const schema =
        key.length === 1
          ? typeSchema(key[0]!.type)
          : { ...listOf(text), minItems: key.length, maxItems: key.length };
      const description = `The key of the ${name}${key.length > 1 ? ': its parts in order' : ''}.`;
      return { in: 'path', name: place.parameter, required: true, description, schema };
    });
  }

  private queryParameters({ name: route, verb }: Route, { entity, reach }: Endpoint): Parameter[] {
    const { dialect, pageSize } = this.resource;
    const isList = route === 'list' || route === 'meta';
    const paths = this.pathsIn(reach);
    const applies = ({ name, onRows }: DialectParameter) => {
      if (verb === 'DELETE' || !(isList || onRows)) return false;
      if (dialect !== native) return true;
      if (name === 'q') return this.services.searcher.isSearchable(entity);
      return paths.length > 0 || (name !== 'include' && name !== 'counts');
    };
    return (dialect.parameters ?? [])
      .filter(applies)
      .map(({ name, description, type = 'string', in: place }) => ({
        in: place ?? 'query',
        name,
        required: false,
        description: name === 'include' ? `${description} Any of: ${paths.join(', ')}.` : description,
        ...(type === 'names' && { style: 'form', explode: false }),
        schema:
          type === 'names'
            ? listOf(text)
            : { type, ...(name === 'limit' && { minimum: 0, maximum: pageSize.max }) },
      }));
  }

  /** A recursive relation is listed once. */
  private pathsIn(tree: RelationTree, above: readonly RelationTree[] = []): string[] {
    if (above.includes(tree)) return [];
    return [...tree.values()].flatMap(({ relation, children }) => {
      const { name, readable } = this.schemas.view(relation.source).byProperty.get(relation.name)!;
      return readable
        ? [name, ...this.pathsIn(children, [...above, tree]).map((path) => `${name}.${path}`)]
        : [];
    });
  }

  private body({ name }: Route, level: Level & Endpoint): JsonSchema {
    const { dto, via } = level;
    if (name === 'replace') return this.schemas.relatedInput(level, 'Update');
    if (name === 'create') return oneOrMany(this.schemas.input(level, 'Create', dto.create));
    return via?.kind === 'manyToMany'
      ? this.schemas.link(level, dto.update)
      : this.schemas.input(level, 'Update', dto.update);
  }

  private success({ name, status }: Route, level: Level): object {
    const { dialect, href } = this.resource;
    const json = (description: string, schema: JsonSchema, headers: string[] = []) => ({
      description,
      content: { 'application/json': { schema } },
      ...(headers.length > 0 && {
        headers: Object.fromEntries(headers.map((header) => [header, { schema: text }])),
      }),
    });
    if (name === 'delete') return status === 204 ? { description: 'Done.' } : json('Done.', {});
    if (name === 'meta') return json('The description.', this.components.referToShared('ResourceMeta'));

    const row = this.schemas.row(level, {
      ...(href && { href: text }),
      ...(dialect.keyField && { [dialect.keyField]: {} }),
    });
    const etag = level.entity.version && !level.via ? ['ETag'] : [];
    if (name === 'list') return json('One page of rows.', listOf(row), ['Content-Range', 'Link']);
    if (name === 'create')
      return json('The stored row, or rows for an array.', oneOrMany(row), ['Location', ...etag]);
    return name === 'replace' && level.via?.many
      ? json('The linked rows.', listOf(row))
      : json('The row.', row, etag);
  }
}

function oneOrMany(schema: JsonSchema): JsonSchema {
  return { oneOf: [schema, listOf(schema)] };
}
