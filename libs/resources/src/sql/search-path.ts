import { declarationError } from '../errors/resource-error.js';
import { quoteName } from './sql.js';

const NAME = /\s*(?:"((?:[^"\0]|"")+)"|'((?:[^'\0]|'')+)'|([^\s,;"'\0]+))\s*(?:,(?!\s*$)|$)/gy;

/**
 * A search path with each schema quoted, which is safe in SQL wherever it came from. As in PostgreSQL, names without
 * quotes are folded to lower case. Null stands for `DEFAULT`.
 */
export function parseSearchPath(given: unknown): string | null {
  const text = typeof given === 'string' ? given : '';
  if (text.trim().toUpperCase() === 'DEFAULT') return null;
  const matches = [...text.matchAll(NAME)];
  if (text === '' || matches.map(([whole]) => whole).join('') !== text)
    throw declarationError('searchPath', "It must name one or more schemas, as in 'tenant_7, public'.");
  const names = matches.map(
    ([, double, single, bare]) =>
      double?.replaceAll('""', '"') ??
      single?.replaceAll("''", "'") ??
      bare!.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
  );
  return names.map(quoteName).join(', ');
}
