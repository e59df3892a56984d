import type { CrudOptions } from '../crud-options.js';
import { modeler } from './modeler.js';
import { native } from './native.js';
import { params } from './params.js';
import type { DialectName, QueryDialect } from './query-dialect.js';
import { reactAdmin } from './react-admin.js';
import { restful } from './restful.js';

export const dialects: Readonly<Record<DialectName, QueryDialect>> = {
  native,
  restful,
  params,
  modeler,
  'react-admin': reactAdmin,
};

export function dialectOf(chosen: NonNullable<CrudOptions<unknown>['dialect']>): QueryDialect {
  if (typeof chosen === 'string') return dialects[chosen];
  if ('parse' in chosen) return chosen;
  const respond: QueryDialect['respond'] = (page) => {
    const { headers, body } = chosen.respond(page);
    return { headers: { ...native.respond(page).headers, ...headers }, body };
  };
  return { ...native, ...chosen, respond };
}
