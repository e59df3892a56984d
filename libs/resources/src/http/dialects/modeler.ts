import { unknownName } from '../../errors/suggest.js';
import { invalidQuery } from '../../query/filter/name-resolver.js';
import { checkAmount } from '../../query/plan/query-parts.js';
import { countParameter, parseCount } from './count.js';
import { negated } from './dollar-operators.js';
import { allOf, badParameter, flag, names, single } from './parameters.js';
import type { QueryDialect } from './query-dialect.js';
import { contentRange, offsetLinks } from './ranges.js';

const reserved = ['fields', 'order_by', 'limit', 'offset', 'exclusive'];

const comparisons = { eq: 'eq', '<': 'lt', '>': 'gt', '<eq': 'lte', '>eq': 'gte', '<>': 'ne' };
const patterns = { contains: 'contains', startsWith: 'startsWith', endWith: 'endsWith' };
const operators = new Map([
  ...Object.entries({ ...comparisons, ...patterns }),
  ...Object.entries(patterns).map(([name, operator]) => [`!${name}`, operator] as const),
]);

const TERM = /^\s*([^\s(),=]+)\(\s*(\w+)\s*,\s*([^()\s]+)\s*\)=(.*)$/s;
/** A comma starts the next term only when one follows, so a value may hold commas. */
const BEFORE_TERM = /,(?=\s*[^\s(),=]+\(\s*\w+\s*,[^()]+\)=)/;

/** The grammar of sequelize-modeler. */
export const modeler: QueryDialect = {
  parse({ params, pageSize, entity }) {
    const takesCount = !entity.has('count');
    const isSubstring = flag(params, 'exclusive');
    const filters: unknown[] = [];
    const terms: string[] = [];
    for (const name of new Set(params.keys())) {
      if (reserved.includes(name) || (name === 'count' && takesCount)) continue;
      const values = params.getAll(name);
      if (name.includes('(')) terms.push(...values.flatMap((value) => `${name}=${value}`.split(BEFORE_TERM)));
      else if (isSubstring) filters.push({ or: values.map((contains) => ({ [name]: { contains } })) });
      else filters.push({ [name]: values.length > 1 ? { in: values } : values[0] });
    }
    if (terms.length > 0) filters.push(powerFilter(terms));

    const limit = checkAmount(single(params, 'limit'), '/limit');
    const page = checkAmount(single(params, 'offset'), '/offset');
    if (page === 0) throw badParameter('offset', '"offset" is a page number, from 1.');
    return {
      filter: allOf(filters),
      fields: names(params, 'fields'),
      sort: names(params, 'order_by')?.map(sortTerm),
      limit,
      offset: page && (page - 1) * (limit ?? pageSize),
      ...(takesCount && parseCount(params)),
    };
  },

  respond: (page) => ({
    headers: {
      'Content-Range': `items ${contentRange(page)}`,
      Link: offsetLinks(page, (offset) => page.urlWith({ offset: Math.floor(offset / page.limit) + 1 })),
    },
  }),

  deleted: () => true,
  href: true,

  parameters: [
    { name: 'fields', type: 'names', onRows: true, description: 'The fields to return.' },
    { name: 'order_by', type: 'names', description: 'Such as `name(asc),price(desc)`.' },
    { name: 'limit', type: 'integer', description: 'The page size.' },
    { name: 'offset', type: 'integer', description: 'The page number, from 1.' },
    {
      name: 'exclusive',
      type: 'boolean',
      description: 'Makes `field=text` a substring match instead of equality.',
    },
    countParameter,
  ],
};

/** Each term says how it joins the one before. As in SQL, `and` binds tighter than `or`. */
function powerFilter(terms: readonly string[]): unknown {
  const alternatives: unknown[][] = [];
  for (const term of terms) {
    const [, field, joint, name = '', value] = TERM.exec(term) ?? [];
    if (field === undefined || (joint !== 'and' && joint !== 'or'))
      throw badParameter('filter', 'Expected field(and,operator)=value or field(or,operator)=value.');
    const operator = operators.get(name);
    if (!operator)
      throw invalidQuery('/filter', unknownName('operator', name, operators.keys()), 'unknown_operator');
    if (joint === 'or' || alternatives.length === 0) alternatives.push([]);
    const test = { [field]: { [operator]: value } };
    alternatives.at(-1)!.push(name.startsWith('!') ? negated(field, test) : test);
  }
  return { or: alternatives.map(allOf) };
}

function sortTerm(text: string): unknown {
  const [, field = text, direction = 'asc'] = /^([^\s(]+)\s*\(\s*(\w+)\s*\)$/.exec(text) ?? [];
  return { field, direction: direction.toLowerCase() };
}
