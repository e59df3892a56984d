import type { Member } from '../../access/entity-view.js';
import type { Row } from '../../catalog/entity.js';
import { type BodyTarget, mapRows, mapValues } from '../../operations/dto/document-rows.js';
import { PARTIAL } from '../../query/partial.js';

/** A form has no null and no list of none or one: a blank that cannot be text is empty, and a lone value may be a list. */
export function fromForm(request: BodyTarget, document: Row): Row {
  return mapRows(request, document, (row, { view }) =>
    mapValues(row, (value, name) => {
      if (name === PARTIAL) return formList(value, false);
      const member = view.byName.get(name);
      return member ? formValue(member, value) : value;
    }),
  );
}

function formValue({ field, relation }: Member, value: unknown): unknown {
  if (relation?.many) return formList(value, false);
  if (field?.type.kind === 'array') return formList(value, field.type.element.kind === 'text');
  return value === '' && field?.type.kind !== 'text' ? null : value;
}

/** `tags[]=` is how a form says that a list is there though nothing is ticked, so it may stand beside real members. */
function formList(value: unknown, holdsText: boolean): unknown {
  const list: unknown = typeof value === 'string' ? [value] : value;
  if (!Array.isArray(list) || (holdsText && list.length > 1)) return list;
  return list.filter((member) => member !== '');
}
