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
