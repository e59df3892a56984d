import { holds, keyOf, keyText, members } from './rows.js';

/** Where a response shows rows that a relation does not hold, or leaves some out without naming it in `$partial`. */
export function misread(tables, entity, row, shown) {
  return entity.relations
    .filter(({ name }) => name in shown)
    .flatMap((relation) => {
      const { name, target } = relation;
      const place = `${entity.name} ${keyText(entity, row)}: ${name}`;
      const held = members(tables, relation, row).map((member) => member.target);
      const entries = [shown[name] ?? []].flat();
      if (entries.length > held.length || (entries.length < held.length && !shown.$partial?.includes(name)))
        return `${place} shows ${entries.length} of ${held.length} rows`;
      return entries
        .filter((entry) => target.key.every((part) => part in entry))
        .flatMap((entry) => {
          const member = held.find((other) => holds(other, keyOf(target, entry)));
          return member ? misread(tables, target, member, entry) : `${place} shows ${keyText(target, entry)}`;
        });
    });
}
