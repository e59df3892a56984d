import { Model } from 'sequelize';
import type { Entity, Row } from '../catalog/entity.js';
import { logged } from '../errors/log-failure.js';
import { declarationError } from '../errors/resource-error.js';
import type { Page } from '../query/query.js';
import { isRecord } from '../sql/values/misfit.js';

/** Applies `serialize` to the rows in what a route of the application's returned. It would empty any other shape. */
export function serializeResult(
  entity: Entity,
  result: unknown,
  serialize: (row: object) => unknown,
): unknown {
  const rows = (value: unknown): unknown => {
    if (value === null || value === undefined) return null;
    if (Array.isArray(value)) return value.map(rows);
    if (isRow(entity, value)) return serialize(value);
    throw logged(
      declarationError(
        `@Serialize(${entity.name})`,
        `The route returned ${describe(value)}. Return a row, a list, a page from paginate, { count, rows } or null, ` +
          'or call SerializerService on the parts that are rows.',
      ),
    );
  };

  if (!result) return result;
  if (isPage(result)) {
    const nodes = result.nodes.map(rows);
    const edges = result.edges.map(({ cursor }, index) => ({ node: nodes[index], cursor }));
    return { nodes, edges, pageInfo: result.pageInfo };
  }
  return isCounted(entity, result) ? { count: result.count, rows: rows(result.rows) } : rows(result);
}

function isPage(result: Partial<Page<object>>): result is Page<object> {
  return Array.isArray(result.nodes) && Array.isArray(result.edges) && result.pageInfo !== undefined;
}

/** What `findAndCountAll` gives. */
function isCounted(entity: Entity, result: unknown): result is { count: number; rows: unknown[] } {
  if (!isRecord(result) || Object.keys(result).sort().join() !== 'count,rows') return false;
  return (
    typeof result.count === 'number' &&
    Array.isArray(result.rows) &&
    !entity.fields.has('rows') &&
    !entity.relations.has('rows')
  );
}

/** A row may carry other keys, which are left out. An object that has only such keys, or rows under one, is a wrapper. */
function isRow(entity: Entity, value: unknown): value is Row {
  if (value instanceof Model) return !isOfAnother(entity, value);
  if (!isRecord(value)) return false;
  const names = Object.keys(value);
  const strays = names.filter((name) => !entity.fields.has(name) && !entity.relations.has(name));
  const holdsRow = (name: string) => [value[name]].flat().some((held) => held instanceof entity.model);
  const isCount = (name: string) => entity.relations.has(name.replace(/Count$/, ''));
  const hasMember =
    strays.length < names.length ||
    strays.some(isCount) ||
    [...entity.fields.keys()].some((name) => name in value);
  return (names.length === 0 || hasMember) && !strays.some(holdsRow);
}

/** Another entity's row would be shown under the wrong rules. A second class for the same table is the same rows. */
function isOfAnother(entity: Entity, row: Model): boolean {
  const { tableName } = row.constructor as typeof Model;
  return !(row instanceof entity.model) && tableName !== entity.model.tableName;
}

function describe(value: unknown): string {
  if (typeof value !== 'object') return `a ${typeof value}`;
  const type = (value as object).constructor as { name: string } | undefined;
  return type && type.name !== 'Object' ? `a ${type.name}` : 'an object that is not a row';
}
