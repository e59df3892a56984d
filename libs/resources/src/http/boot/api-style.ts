import type { Entity } from '../../catalog/entity.js';
import { declarationError } from '../../errors/resource-error.js';
import { checkNames, operationOptions } from '../../operations/resource/check-options.js';
import { dialectOf, dialects } from '../dialects/dialects.js';
import type { QueryDialect } from '../dialects/query-dialect.js';
import type { Options } from './definition.js';

/** The options of a controller that are about its URLs and responses. */
export interface ApiStyle {
  readonly dialect: QueryDialect;
  readonly href: boolean;
  readonly envelope: boolean;
  readonly ownParameters: readonly string[];
  /** The names that it adds to rows. */
  readonly added: readonly string[];
}

const httpOptions = [
  'envelope',
  'href',
  'dialect',
  'ownParameters',
  'connection',
] satisfies (keyof Options)[];

export function describeStyle(entity: Entity, options: Options): ApiStyle {
  checkStyle(entity, options);
  const dialect = dialectOf(options.dialect ?? 'native');
  const { envelope = false, ownParameters = [] } = options;
  const href = options.href ?? dialect.href ?? false;
  const added = [href ? 'href' : [], dialect.keyField ?? []].flat();
  return { dialect, href, envelope, ownParameters, added };
}

function checkStyle(entity: Entity, options: Options): void {
  const { dialect = 'native' } = options;
  checkNames('options', 'option', Object.keys(options), [...operationOptions, ...httpOptions]);
  if (typeof dialect === 'string') checkNames('dialect', 'dialect', [dialect], Object.keys(dialects));
  else if ('parse' in dialect ? typeof dialect.parse !== 'function' : typeof dialect.respond !== 'function')
    throw declarationError('dialect', 'It needs a `parse` or a `respond` method.');
  if (options.href && [...entity.fields.values()].some(({ name, rules }) => (rules.as ?? name) === 'href'))
    throw declarationError('href', `${entity.name} has a field of that name. Rename it with @Field({ as }).`);
}
