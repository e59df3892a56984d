import type { Services } from '../../operations/call.js';
import type { Endpoint, Resource } from '../../operations/resource/describe-resource.js';
import type { Route } from '../boot/route-table.js';
import { ESTIMATED_HEADER } from '../dialects/count.js';
import { formats } from '../export/formats.js';
import { Components } from './components.js';
import { capitalized, EntitySchemas, type Level } from './entity-schemas.js';
import { type JsonSchema, listOf, nullable, objectOf } from './json-schema.js';
import { routeParameters, takesIfMatch } from './route-parameters.js';
import { summaryOf } from './summaries.js';
import type { Operation } from './swagger-metadata.js';

const text = { type: 'string' };
const count = { type: 'integer' };

const failures = {
  400: 'The query or the key is not valid.',
  403: 'The caller may not do this.',
  404: 'There is no such row that the caller may see.',
  409: 'The write conflicts with other rows, or with a newer version.',
  412: 'If-Match or If-None-Match does not hold.',
  413: 'The request is past a size limit.',
  422: 'The document is not valid.',
  428: 'If-Match is missing.',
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
    const { resource, schemas } = this;
    const isConditional = takesIfMatch(resource, route);
    const isSearchable = this.services.searcher.isSearchable(endpoint.entity);

    return this.components.collect(() => {
      const parameters = routeParameters({ resource, route, endpoint, schemas, isSearchable });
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
        428: isConditional && resource.requireIfMatch,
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

  private body({ name }: Route, level: Level & Endpoint): JsonSchema {
    const { dto, via } = level;
    if (name === 'replace') return this.schemas.relatedInput(level, 'Update');
    if (name === 'create') return oneOrMany(this.schemas.input(level, 'Create', dto.create));
    return via?.kind === 'manyToMany'
      ? this.schemas.link(level, dto.update)
      : this.schemas.input(level, 'Update', dto.update);
  }

  private success({ name, status, style }: Route, level: Level): object {
    const { dialect, href, envelope } = style;
    const json = (description: string, schema: JsonSchema, headers: string[] = []) => ({
      description,
      content: { 'application/json': { schema } },
      ...(headers.length > 0 && {
        headers: Object.fromEntries(headers.map((header) => [header, { schema: text }])),
      }),
    });
    if (name === 'updateMany' || name === 'deleteMany')
      return json('How many rows matched.', objectOf({ count }));
    if (name === 'aggregate')
      return json(
        'A row for each group, under the names in the query.',
        listOf({ type: 'object', additionalProperties: true }),
      );
    if (name === 'delete' || name === 'purge')
      return status === 204 ? { description: 'Done.' } : json('Done.', {});
    if (name === 'meta') return json('The description.', this.components.referToShared('ResourceMeta'));

    const row = this.schemas.row(level, {
      ...(href && { href: text }),
      ...(dialect.keyField && { [dialect.keyField]: {} }),
    });
    const etag = level.entity.version && !level.via ? ['ETag'] : [];
    if (name === 'export') {
      const content = { [formats.csv[0]]: { schema: text }, [formats.ndjson[0]]: { schema: row } };
      return {
        description: 'Every matching row: as CSV, or one line of JSON each if `Accept` asks for it.',
        content,
      };
    }
    if (name === 'list') {
      const page = envelope ? envelopeOf(row) : listOf(row);
      return json('One page of rows.', page, ['Content-Range', 'Link', ESTIMATED_HEADER]);
    }
    if (name === 'create')
      return json('The stored row, or rows for an array.', oneOrMany(row), ['Location', ...etag]);
    return name === 'replace' && level.via?.many
      ? json('The linked rows.', listOf(row))
      : json('The row.', row, etag);
  }
}

function envelopeOf(row: JsonSchema): JsonSchema {
  const members = { count: nullable(count), estimated: { type: 'boolean' }, rows: listOf(row) };
  return objectOf(members, ['count', 'rows']);
}

function oneOrMany(schema: JsonSchema): JsonSchema {
  return { oneOf: [schema, listOf(schema)] };
}
