import { isOwned, isToMany } from '../model/rows.js';
import { Documents } from './documents.js';

/** A response with one edit, as a form makes it: a new label, or a list that is longer, shorter or reversed. */
export function editResponse(dice, tables, entity, response) {
  const document = structuredClone(response);
  const place = dice.pick(editablePlaces(entity, document));
  const relation = dice.pick(
    place.entity.relations.filter((each) => isToMany(each) && place.entry[each.name]),
  );
  const list = relation && place.entry[relation.name];
  const edit = relation ? dice.pick(['label', 'drop', 'reverse', 'add', 'joinColumn']) : 'label';

  if (edit === 'drop' && list.length > 0) list.splice(dice.between(0, list.length - 1), 1);
  else if (edit === 'reverse' && list.length > 1) list.reverse();
  else if (edit === 'joinColumn' && list[0]?.[relation.through?.name])
    list[0][relation.through.name].amount = 99;
  else if (edit === 'add' && isOwned(relation))
    list.push(new Documents(dice, tables).entry(relation.target, undefined, { via: relation, depth: 3 }));
  else place.entry.label = dice.fresh('edited');
  return document;
}

/** The manual says that the attributes of a row which is only referred to are ignored, so those are not edited. */
function editablePlaces(entity, entry) {
  const isWritten = (relation) =>
    isOwned(relation) || (relation.through ? relation.embedded?.targets === 'write' : relation.embedded);
  const beneath = entity.relations
    .filter(isWritten)
    .flatMap(({ name, target }) =>
      [entry[name] ?? []].flat().flatMap((inner) => editablePlaces(target, inner)),
    );
  return [{ entity, entry }, ...beneath];
}
