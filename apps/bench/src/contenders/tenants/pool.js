import pg from 'pg';
import { AT_ONCE } from '../../tenants/calls.js';
import { POOL } from '../index.js';

export const openPool = (url) =>
  new pg.Pool({ connectionString: url, max: AT_ONCE, idleTimeoutMillis: POOL.idleMs });
