import type { EntityView } from '../../access/entity-view.js';
import type { AssignAction } from '../../catalog/declarations.js';
import type { Row } from '../../catalog/entity.js';
import { prepare } from '../../query/prepare-read.js';
import { describeFields } from '../../serializer/describe-fields.js';
import type { Call } from '../call.js';
import { isOn } from '../resource/main-routes.js';
import { reading } from './read-rows.js';

const routesFor = { create: ['create'], update: ['update', 'updateMany'] } as const;

/** The fields and relations of `meta`. They are those of the list, without what its scopes and find hooks leave out. */
export async function describeRows(call: Call) {
  const { plan: view } = await prepare(reading(call), ({ resolver }) => resolver.view);
  const [onCreate, onUpdate] = [forcedValues(call, 'create'), forcedValues(call, 'update')];
  const fields = describeFields(view).map((field) => {
    const { property } = view.byName.get(field.key)!;
    const isLeftToCaller = (forced: Row | undefined) =>
      forced !== undefined && !Object.hasOwn(forced, property);
    return {
      ...field,
      required: field.required && isLeftToCaller(onCreate),
      writable: field.writable && [onCreate, onUpdate].some(isLeftToCaller),
    };
  });
  return { fields, relations: describeRelations(call, view) };
}

/** What the policy assigns in such a write, or undefined if the caller cannot make one here. */
function forcedValues({ resource, caller }: Call, action: AssignAction): Row | undefined {
  if (!routesFor[action].some((name) => isOn(resource, { association: undefined, name }, false)))
    return undefined;
  const { entity } = resource;
  try {
    return caller.scope(entity, action) === false ? undefined : (caller.assigned(entity, action) ?? {});
  } catch {
    // A policy may refuse by throwing, and the write would fail in the same way.
    return undefined;
  }
}

/** The relations that this caller can include, or finds embedded in a row. */
function describeRelations({ endpoint: { reach, tree } }: Call, view: EntityView) {
  return view.relations
    .filter(({ property }) => reach.has(property) || tree.has(property))
    .map(({ name, property, relation }) => ({
      key: name,
      label: relation.rules.label ?? name,
      entity: relation.target.name,
      many: relation.many,
      includable: reach.has(property),
      embedded: tree.has(property),
    }));
}
