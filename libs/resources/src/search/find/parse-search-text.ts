import type { Caller } from '../../access/caller.js';
import type { Entity, Field, Row } from '../../catalog/entity.js';
import { isOrdered } from '../../catalog/field-type.js';
import { ResourceError } from '../../errors/resource-error.js';
import { checkFilter } from '../../query/filter/check-filter.js';
import { NameResolver } from '../../query/filter/name-resolver.js';
import { checkSort } from '../../query/plan/check-sort.js';

/** The text of a search box, taken apart. */
export interface SearchText {
  readonly words: string;
  readonly filters: Row[];
  readonly sort: string[];
  readonly range: { limit?: number; offset?: number };
}

const TOKEN = /(?:[^\s"]|"[^"]*"?)+/g;
const LABELLED = /^(-?)([^":]+):([<>]=?|=|)(.*)$/s;
const AMOUNT = /^\d{1,15}$/;
const operators = { '': 'contains', '=': 'eq', '>': 'gt', '>=': 'gte', '<': 'lt', '<=': 'lte' } as const;
const wordyKinds = ['text', 'enum', 'array', 'json', 'hstore'];

type Operator = (typeof operators)[keyof typeof operators];

/** Whatever is not a usable `field:value`, `order:field`, `limit:n` or `offset:n` for this caller stays among the words. */
export function parseSearchText(caller: Caller, entity: Entity, text: string): SearchText {
  const root = () => NameResolver.root(caller, entity);
  const tokens = text.match(TOKEN) ?? [];
  const labels = tokens.map((token) => {
    const [, minus, path = '', sign = '', value = ''] = LABELLED.exec(token) ?? [];
    const field = fieldAt(root(), path);
    const operator = operators[sign as keyof typeof operators];
    const isLabel = field || path === 'order' || (isRangePart(path) && !minus && !sign);
    return isLabel ? { negated: minus === '-', path, field, operator, value } : undefined;
  });

  const words: string[] = [];
  const filters: Row[] = [];
  const sort: string[] = [];
  const range: SearchText['range'] = {};
  for (let start = 0, end = 1; start < tokens.length; start = end++) {
    const label = labels[start];
    if (!label) {
      words.push(tokens[start]!);
      continue;
    }
    const { negated, path, field, operator } = label;
    const parts = label.value ? [label.value] : [];
    const takeNext = () => end < tokens.length && !labels[end] && parts.push(tokens[end++]!);
    if (parts.length === 0) takeNext();

    const terms = (parts[0] ?? '').split(',').map((term) => term.replace(/^!/, '-'));
    if (path === 'order' && passes(() => checkSort(root(), [...sort, ...terms], ''))) {
      sort.push(...terms);
      continue;
    }

    if (!field && isRangePart(path) && AMOUNT.test(parts[0] ?? '')) {
      range[path] = Number(parts[0]);
      continue;
    }

    // Unquoted text runs on to the next label.
    if (field && wordyKinds.includes(field.type.kind) && !parts[0]?.startsWith('"')) while (takeNext());
    const value = parts.join(' ').replace(/^"([^"]*)"?$/, '$1');
    const isUsable = field && value !== '' && (operator === 'contains' || isOrdered(field.type));
    const filter = isUsable && { [path]: testOf(field, operator, value) };
    if (filter && passes(() => checkFilter(root(), filter, '')))
      filters.push(negated ? { not: filter } : filter);
    else words.push(...tokens.slice(start, end));
  }
  return { words: words.join(' '), filters, sort, range };
}

function isRangePart(label: string): label is 'limit' | 'offset' {
  return label === 'limit' || label === 'offset';
}

function fieldAt(place: NameResolver, path: string): Field | undefined {
  const [name = '', ...rest] = path.split('.');
  const member = place.find(name);
  if (!member?.filterable) return undefined;
  if (member.field) return rest.length === 0 ? member.field : undefined;
  return fieldAt(new NameResolver(place.checking, member.relation.target, undefined), rest.join('.'));
}

/** A year stands for all of its days, and a day for all of its moments. */
function testOf({ type }: Field, operator: Operator, value: string): Row {
  const period = (type.kind === 'date' || type.kind === 'timestamp') && periodOf(value);
  if (!period || operator === 'contains') return { [operator]: value };
  const [first, next] = period;
  const tests = {
    eq: { gte: first, lt: next },
    gt: { gte: next },
    gte: { gte: first },
    lt: { lt: first },
    lte: { lt: next },
  };
  return tests[operator];
}

function periodOf(value: string): [first: string, next: string] | undefined {
  if (/^\d{4}$/.test(value)) return [`${value}-01-01`, `${String(Number(value) + 1).padStart(4, '0')}-01-01`];
  const day = new Date(/^\d{4}-\d\d-\d\d$/.test(value) ? value : NaN);
  if (Number.isNaN(day.getTime()) || !day.toISOString().startsWith(value)) return undefined;
  day.setUTCDate(day.getUTCDate() + 1);
  return [value, day.toISOString().slice(0, 10)];
}

function passes(check: () => unknown): boolean {
  try {
    check();
    return true;
  } catch (error) {
    if (error instanceof ResourceError && error.code === 'invalid_query') return false;
    throw error;
  }
}
