/* What must hold between two tenants. An outcome is `{ answer, before, after }`, in one of the two worlds. */
import { isDeepStrictEqual } from 'node:util';
import { holds, isLive, keyOf, keyText, targetOf } from './rows.js';

const counterpart = (tables, entity, row) =>
  tables[entity.name].find((other) => holds(other, keyOf(entity, row)));
const timeless = (text) => text.replace(/20(2[2-9]|[3-9]\d)-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)/g, 'now');

/** The rows of `b` that were written, and the unreadable values of other rows that changed. */
export function trespasses(schema, worlds, { before, after }) {
  return schema.flatMap((entity) =>
    worlds.both[entity.name].flatMap((row) => {
      const [old, now] = [before, after].map((tables) => counterpart(tables, entity, row));
      const name = `${entity.name} ${keyText(entity, row)}`;
      if (row.owner === 'b' && !isDeepStrictEqual(old, now) && !wentWithAnEnd(entity, row, before, after))
        return `${name} belongs to b, and became ${JSON.stringify(now)}`;
      return now && isLive(old) && now.secret !== old.secret ? `${name} lost its secret` : [];
    }),
  );
}

/** A link without a policy is as much its shared end's as its tenant's, and follows when that is deleted or renamed. */
function wentWithAnEnd(entity, link, before, after) {
  if (!entity.isLink || entity.policy) return false;
  return entity.foreignKeys.some((foreignKey) => lostItsTarget(foreignKey, link, before, after));
}

function lostItsTarget(foreignKey, row, before, after) {
  const [old, now] = [before, after].map((tables) => targetOf(tables, foreignKey, row));
  return !!old && (!now || isLive(now) !== isLive(old));
}

/** How the outcome with all rows differs from the one without what `a` cannot read. */
export function leaks(schema, worlds, both, alone) {
  if (isExcused(schema, worlds, both, alone)) return [];
  const [kept, keptAlone] = [both, alone].map(({ after }) => seenRows(schema, worlds, after));
  // Unseen rows keep their places in a list, so a new order may renumber other rows of `a`, and mark those as changed.
  const isRenumbered = show(kept, isPosition) !== show(keptAlone, isPosition);
  const steady = (text) => (isRenumbered ? timeless(text).replace(marksOfChange, '') : timeless(text));
  const pairs = [
    [both, alone].map(({ answer }) => describeAnswer(answer)),
    ...schema.map(({ name }) => [kept, keptAlone].map((tables) => show(tables[name], isReadable))),
  ];
  return pairs
    .filter(([text, textAlone]) => steady(text) !== steady(textAlone))
    .map(([text, textAlone]) => `Without what a cannot read, ${contrast(steady(text), steady(textAlone))}`);
}

const marksOfChange = /"(version|updatedAt)":[^,}]*/g;
const isPosition = (name, value) => typeof value === 'object' || name.startsWith('position');
const isReadable = (name) => !/^(xmin|secret|position)/.test(name);
const show = (rows, isShown) =>
  JSON.stringify(rows, (name, value) => (isShown(name, value) ? (value ?? undefined) : undefined));

function contrast(text, other) {
  const start = Math.max(0, [...text].findIndex((character, index) => character !== other[index]) - 150);
  return `${text.slice(start, start + 300)} is ${other.slice(start, start + 300)}`;
}

function seenRows(schema, worlds, tables) {
  const isUnseen = (entity, row) => counterpart(worlds.both, entity, row)?.unseen;
  const isSeen = (entity, row) =>
    entity.isLink && !entity.policy
      ? !entity.foreignKeys.some((key) => isUnseen(key.target, targetOf(tables, key, row)))
      : !isUnseen(entity, row);
  return Object.fromEntries(
    schema.map((entity) => [entity.name, tables[entity.name].filter((row) => isSeen(entity, row))]),
  );
}

function describeAnswer({ status, headers, text }) {
  const shown = ['content-range', 'link', 'location'].map((name) => headers.get(name) ?? '');
  return [status, ...shown, text].join(' ');
}

/** Two refusals cannot help telling that something is there: a unique value that is taken, and a cascade. */
function isExcused(schema, worlds, both, alone) {
  const { code, detail } = both.answer.body ?? {};
  if (code === 'unique_violation') return true;
  if (code !== 'forbidden' && code !== 'delete_restricted') return false;
  // A write that is refused anyway leaves no rows from which to tell what its cascade would have reached.
  const isCascade = code === 'delete_restricted' || detail.includes('also remove or change');
  if (!alone.answer.ok) return isCascade;
  return schema.some((entity) =>
    worlds.both[entity.name].some(
      (row) =>
        row.unseen && entity.foreignKeys.some((key) => lostItsTarget(key, row, alone.before, alone.after)),
    ),
  );
}
