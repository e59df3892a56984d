import type { Caller } from '../../access/caller.js';
import type { EntityView } from '../../access/entity-view.js';
import type { Entity, Relation, Row } from '../../catalog/entity.js';
import { isPlain } from '../../sql/values/copy-value.js';
import type { Target } from '../operation.js';

/** What the values of a body are read against. */
export interface BodyTarget extends Target {
  /** The entity that the body describes: on a member of a many-to-many, the link. */
  readonly bodyEntity: Entity;
}

/** Where an object of a document stands: what it describes, and the relation that leads to it. */
export interface RowPlace {
  readonly view: EntityView;
  readonly via: Relation | undefined;
  readonly depth: number;
}

export function rootPlace({ caller, bodyEntity, endpoint }: BodyTarget): RowPlace {
  return { view: caller.view(bodyEntity), via: endpoint.via, depth: 0 };
}

/** The place of what a row holds under `name`, if that is related rows or join columns. */
export function placeBeneath(
  caller: Caller,
  { view, via, depth }: RowPlace,
  name: string,
): RowPlace | undefined {
  const member = view.byName.get(name);
  const link = !member && via?.kind === 'manyToMany' ? via.through.entity : undefined;
  const entity = name === link?.name ? link : member?.relation?.target;
  return entity && { view: caller.view(entity), via: member?.relation, depth: depth + 1 };
}

/** Copies a document with each of its rows converted. Whatever is wrong with it is left for the writer to report. */
export function mapRows<Document>(
  request: BodyTarget,
  document: Document,
  convert: (row: Row, place: RowPlace) => Row,
): Document {
  const { nesting } = request.bodyEntity.connection.limits;
  const map = (value: unknown, place: RowPlace | undefined): unknown => {
    if (!place || place.depth > nesting + 1) return value;
    if (Array.isArray(value)) return value.map((member) => map(member, place));
    if (!isPlain(value)) return value;
    return mapValues(convert(value, place), (held, name) =>
      map(held, placeBeneath(request.caller, place, name)),
    );
  };
  return map(document, rootPlace(request)) as Document;
}

export function mapValues(row: Row, convert: (value: unknown, name: string) => unknown): Row {
  return Object.fromEntries(Object.entries(row).map(([name, value]) => [name, convert(value, name)]));
}
