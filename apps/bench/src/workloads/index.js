import { everyday } from './everyday.js';
import { growth } from './growth.js';
import { http } from './http.js';
import { serialize } from './serialize.js';
import { tenantsHttp } from './tenants-http.js';
import { tenants } from './tenants.js';
import { write } from './write.js';

/** Each has its `contenders`, a `run` that measures them once, and the `targets` of the combined runs. */
export const workloads = { everyday, tenants, 'tenants-http': tenantsHttp, write, http, serialize, growth };

export const targetsOf = (results) =>
  Object.entries(results).flatMap(([name, result]) => workloads[name].targets(result));
