import type { Endpoint } from '../../operations/resource/describe-resource.js';
import type { Route } from '../boot/route-table.js';

export function summaryOf({ name, handler }: Route, { entity, via }: Endpoint): string {
  const relation = via && `${via.source.name}.${via.rules.as ?? via.name}`;
  if (via && !via.many) return `${name === 'get' ? 'Get' : name === 'replace' ? 'Set' : 'Clear'} ${relation}`;

  if (!via && name === 'list' && handler !== name) return `List ${entity.name} rows: ${handler}`;

  const row = relation ? `one of ${relation}` : `one ${entity.name}`;
  const isLink = via?.kind === 'manyToMany';
  return {
    list: `List ${relation ?? `${entity.name} rows`}`,
    meta: `Describe and count ${entity.name} rows`,
    get: `Get ${row}`,
    create: `Create ${row}, or several`,
    update: isLink ? `Update the link to ${row}` : `Update ${row}`,
    delete: isLink ? `Unlink ${row}` : `Delete ${row}`,
    restore: `Restore ${row}`,
    purge: `Delete ${row} for good`,
    aggregate: `Total ${entity.name} rows`,
    export: `Export ${entity.name} rows`,
    updateMany: `Update the ${entity.name} rows that match a filter`,
    deleteMany: `Delete the ${entity.name} rows that match a filter`,
    replace: `Replace the links of ${relation}`,
    link: `Link ${row}`,
  }[name];
}
