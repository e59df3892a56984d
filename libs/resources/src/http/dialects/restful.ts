import { isRecord } from '../../sql/values/misfit.js';
import { nestBrackets } from '../request/search-params.js';
import { countParameter, parseCount } from './count.js';
import { whereToFilter } from './dollar-operators.js';
import { allOf, commaList, parseJson } from './parameters.js';
import type { QueryDialect } from './query-dialect.js';
import { contentRange, parseRange } from './ranges.js';

/** What is meant as JSON. Anything else stays text, so that `007` and `1e3` are read by their column's type. */
const JSON_VALUE = /^(null$|".*"$|\{\s*["}]|\[\s*([-\d"{[\]]|true|false|null).*(?<=\])$)/s;

/** The grammar of new-sequelize-restful. */
export const restful: QueryDialect = {
  parse({ params, headers, list, entity }) {
    const sorts: string[] = [];
    const filters: unknown[] = [];
    const brackets: Record<string, string | string[]> = {};
    const takesCount = !entity.has('count');
    for (const given of new Set(params.keys())) {
      if (given === 'count' && takesCount) continue;
      const name = entity.has(given) ? given : bare(given);
      const texts = params.getAll(given);
      if (name === '$sort') {
        sorts.push(...commaList(texts).map(sortTerm));
        continue;
      }
      if (given.includes('[') && !entity.has(given)) {
        brackets[given] = texts.length > 1 ? texts : texts[0]!;
        continue;
      }
      const values = texts.map((text) =>
        JSON_VALUE.test(text) ? withBareKeys(parseJson(given, text)) : text,
      );
      const isChoice = values.length > 1 && !values.some(isRecord);
      for (const value of isChoice ? [values] : values) filters.push(whereToFilter({ [name]: value }));
    }
    for (const [given, value] of Object.entries(nestBrackets(brackets, 'invalid_query')))
      filters.push(whereToFilter({ [entity.has(given) ? given : bare(given)]: withBareKeys(value) }));
    const range = list ? /^(?:items\s*=)?([^=]*)$/i.exec(headers.range?.toString() ?? '')?.[1] : undefined;
    return {
      filter: allOf(filters),
      sort: sorts.length > 0 ? sorts : undefined,
      ...(takesCount && parseCount(params)),
      ...(range && parseRange('Range', range)),
    };
  },

  respond: (page) => ({
    headers: {
      'Content-Range': contentRange(page),
      'Accept-Ranges': 'items',
      'Range-Unit': 'items',
      Link: page.metaUrl && `<${page.metaUrl}>; rel="describedby"`,
    },
  }),

  deleted: () => ({}),

  parameters: [
    {
      name: '$or',
      description:
        'A JSON list of conditions. Any field is a parameter too: `name={"$like":"A%"}` or `age[$gt]=21`.',
    },
    { name: '$and', description: 'A JSON list of conditions.' },
    {
      name: '$sort',
      type: 'names',
      description: 'The fields to sort by, with `-` before one for descending.',
    },
    countParameter,
    { name: 'Range', in: 'header', description: 'The first and the last position, such as `0-24`.' },
  ],
};

/** The original hands `$sort` to SQL as it is, so its clients also write `name DESC`. */
function sortTerm(text: string): string {
  const [, name = text, direction = ''] = /^(\S+)\s+(asc|desc)$/i.exec(text) ?? [];
  return direction.toLowerCase() === 'desc' ? `-${name}` : name;
}

/** Some clients drop keys that start with `$`, and so send `_$or`. */
function bare(key: string): string {
  return key.replace(/^_+/, '');
}

function withBareKeys(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withBareKeys);
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [bare(key), withBareKeys(member)]));
}
