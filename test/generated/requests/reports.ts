/* Reads of many rows. Each is `{ path, headers, judge }`, where `judge(tables, answer)` lists what is wrong with it. */
import { passes } from '../model/filters.js';
import { misread } from '../model/reading.js';
import { holds, isLive, isToMany, keyOf, keyText } from '../model/rows.js';
import { total } from '../model/totals.js';
import { served } from '../schema/declare.js';
import { generateFilter, generateShape, queryString } from './queries.js';

function compare(shown, expected) {
  const [got, wanted] = [shown, expected].map((list) =>
    JSON.stringify(list.map((each) => JSON.stringify(each)).sort()),
  );
  return got === wanted ? [] : [`It shows ${got}, not ${wanted}`];
}

function compareRows(tables, entity, shown, rows) {
  const keys = (list) => list.map((row) => keyText(entity, row));
  const stored = (entry) => rows.find((row) => holds(row, keyOf(entity, entry)));
  const wrongRows = compare(keys(shown), keys(rows));
  return wrongRows.length > 0
    ? wrongRows
    : shown.flatMap((entry) => misread(tables, entity, stored(entry), entry));
}

function generateAggregate(dice, entity) {
  const relation = dice.chance(0.7) && dice.pick(entity.relations.filter(isToMany));
  if (dice.chance(0.3)) return { count: relation?.name ?? true };
  return {
    [dice.pick(['sum', 'sum', 'max', 'countDistinct'])]: relation ? `${relation.name}.amount` : 'amount',
  };
}

/** These get `matching(tables, isWanted)`, the rows that pass `filter`. */
const reports = {
  aggregate({ dice, entity, filter, matching }) {
    const aggregates = { first: generateAggregate(dice, entity), second: generateAggregate(dice, entity) };
    const isGrouped = dice.chance(0.5);
    const judge = (tables, { body }) => {
      const rows = matching(tables);
      const amounts = [...new Set(rows.map(({ amount }) => amount))];
      const groups = isGrouped
        ? amounts.map((amount) => rows.filter((row) => row.amount === amount))
        : [rows];
      const totals = (group) =>
        Object.values(aggregates).map((aggregate) => total(tables, entity, group, aggregate));
      return compare(
        body.map(({ size, first, second }) => [size, first, second]),
        groups.map((group) => [isGrouped ? group[0].amount : undefined, ...totals(group)]),
      );
    };
    const query = { filter, aggregates, ...(isGrouped && { groupBy: { size: 'amount' } }) };
    return { path: `/${entity.name}/aggregate${queryString(query)}`, judge };
  },

  exportLines({ dice, entity, filter, matching }) {
    const query = { filter, ...generateShape(dice, entity, { keepsKeys: true }) };
    const judge = (tables, { text }) => {
      const lines = text.split('\n').filter(Boolean);
      return compareRows(
        tables,
        entity,
        lines.map((line) => JSON.parse(line)),
        matching(tables),
      );
    };
    return {
      path: `/${entity.name}/export${queryString(query)}`,
      headers: { accept: 'application/x-ndjson' },
      judge,
    };
  },

  exportTable({ entity, filter, matching }) {
    const judge = (tables, { text }) =>
      compare(
        text.match(/\b(label|new|edited)\d+/g) ?? [],
        matching(tables).map(({ label }) => label),
      );
    return { path: `/${entity.name}/export${queryString({ filter })}`, judge };
  },

  bin({ dice, entity, filter, matching }) {
    const deleted = dice.pick(['only', 'include']);
    const query = { filter, deleted, limit: 1000, ...generateShape(dice, entity, { keepsKeys: true }) };
    const isWanted = (row) => deleted === 'include' || !isLive(row);
    const judge = (tables, { body }) => compareRows(tables, entity, body, matching(tables, isWanted));
    return { path: `/${entity.name}${queryString(query)}`, judge };
  },
};

export function generateReport(dice, schema) {
  const entity = dice.pick(served(schema));
  const kind = dice.weighted({ aggregate: 3, exportLines: 1, exportTable: 1, bin: entity.paranoid ? 3 : 0 });
  const filter = dice.chance(0.5) ? generateFilter(dice, entity, 2) : {};
  const matching = (tables, isWanted = isLive) =>
    tables[entity.name].filter((row) => isWanted(row) && passes(tables, entity, row, filter));
  return { kind, ...reports[kind]({ dice, entity, filter, matching }) };
}
