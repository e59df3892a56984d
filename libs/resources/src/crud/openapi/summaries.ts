import type { Endpoint } from '../boot/describe-resource.js';
import type { Route } from '../boot/route-table.js';

export function summaryOf({ name }: Route, { entity, via }: Endpoint): string {
  const relation = via && `${via.source.name}.${via.rules.as ?? via.name}`;
  if (via && !via.many) return `${name === 'get' ? 'Get' : name === 'replace' ? 'Set' : 'Clear'} ${relation}`;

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
    replace: `Replace the links of ${relation}`,
    link: `Link ${row}`,
  }[name];
}
