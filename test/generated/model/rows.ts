/* Looking things up in `tables`, which holds the rows of each entity under its name. */

export const isLive = (row) => !row.deletedAt;
export const holds = (row, values) => Object.entries(values).every(([name, value]) => row[name] === value);
export const pick = (row, names) => Object.fromEntries(names.map((name) => [name, row[name]]));
export const keyOf = (entity, row) => pick(row, entity.key);
export const keyText = (entity, row) => entity.key.map((name) => encodeURIComponent(row[name])).join(',');
export const liveRows = (tables, entity) => tables[entity.name].filter(isLive);
export const isToMany = ({ kind }) => kind === 'hasMany' || kind === 'manyToMany';
export const isOwned = ({ kind }) => kind === 'hasMany' || kind === 'hasOne';

/** The row, live or not, that `row` points at by this foreign key. */
export function targetOf(tables, { column, target, targetKey, marker }, row) {
  if (row[column] === null || !holds(row, marker)) return undefined;
  return tables[target.name].find((other) => other[targetKey] === row[column]);
}

/** The rows, live or not, that point at `row` by this foreign key. */
export function referrers(tables, { column, holder, targetKey, marker }, row) {
  if (row[targetKey] === null) return [];
  return tables[holder.name].filter((other) => holds(other, { ...marker, [column]: row[targetKey] }));
}

/** The children or links, live or not, that a relation holds for `row`. */
export function heldRows(tables, { sourceKey, target, targetKey, through, toSource, scope }, row) {
  if (row[sourceKey] === null) return [];
  const place = { ...scope, [through ? toSource : targetKey]: row[sourceKey] };
  return tables[(through ?? target).name].filter((other) => holds(other, place));
}

/** What a relation shows of `row`, in order, each as `{ target, link }`. */
export function members(tables, relation, row) {
  const { kind, target, targetKey, through, toTarget, foreignKey, embedded } = relation;
  const linked = (link) => tables[target.name].find((other) => other[targetKey] === link[toTarget]);
  const found =
    kind === 'belongsTo'
      ? [{ target: targetOf(tables, foreignKey, row) }]
      : heldRows(tables, relation, row)
          .filter(isLive)
          .map((held) => (through ? { target: linked(held), link: held } : { target: held }));
  const position = (member) => (member.link ?? member.target)[embedded?.position] ?? Number.MAX_SAFE_INTEGER;
  const rank = (member) => tables[target.name].indexOf(member.target);
  return found
    .filter((member) => member.target && isLive(member.target))
    .sort((a, b) => position(a) - position(b) || rank(a) - rank(b));
}
