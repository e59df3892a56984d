import type { Field, Relation } from '../catalog/entity.js';
import { modelFacts } from '../catalog/sequelize-internals.js';
import { pointerTo } from '../errors/pointer.js';
import { isRecord } from '../sql/values/misfit.js';
import { isOrdered } from './check-test.js';
import { invalidQuery, type Place } from './place.js';
import { COUNT_TYPE, countName, type Ranking, type SortTerm } from './read-plan.js';

type Subject = Omit<SortTerm, 'descending' | 'nullsFirst'>;

const MOST_TERMS = 16;

/** The caller's sort, or else the natural one; either way the primary key comes last, so the order is total. */
export function checkSort(
  place: Place,
  entries: readonly unknown[],
  pointer: string,
  via?: Relation,
  ranking?: Ranking,
): SortTerm[] {
  if (entries.length > MOST_TERMS)
    throw invalidQuery(pointer, `A sort can name at most ${MOST_TERMS} fields.`);
  const chosen =
    entries.length > 0
      ? entries.map((entry, index) => checkTerm(place, entry, pointerTo(pointer, index)))
      : naturalOrder(place, via, ranking);
  const terms = [...chosen, ...place.entity.key.map((field) => directed(ownField(place, field), false))];
  return terms.filter((term, index) => terms.findIndex(({ id }) => id === term.id) === index);
}

function directed(subject: Subject, descending: boolean, nullsFirst = descending): SortTerm {
  return { ...subject, descending, nullsFirst: subject.nullable ? nullsFirst : descending };
}

function checkTerm(place: Place, entry: unknown, pointer: string): SortTerm {
  if (typeof entry === 'string')
    return directed(checkSubject(place, entry.replace(/^[+-]/, ''), pointer), entry.startsWith('-'));
  const { field, direction = 'asc', nulls, ...others } = isRecord(entry) ? entry : {};
  const isWellFormed =
    (direction === 'asc' || direction === 'desc') &&
    (nulls === undefined || nulls === 'first' || nulls === 'last');
  if (typeof field !== 'string' || !isWellFormed || Object.keys(others).length > 0) {
    throw invalidQuery(
      pointer,
      "Expected a field name, or { field, direction: 'asc' | 'desc', nulls: 'first' | 'last' }.",
    );
  }
  return directed(checkSubject(place, field, pointer), direction === 'desc', nulls && nulls === 'first');
}

function checkSubject(root: Place, name: string, pointer: string): Subject {
  const unsortable = (what: string, why = '') =>
    invalidQuery(pointer, `"${what}" cannot be sorted on.${why}`, 'not_sortable');
  const counted = root.find(name) ? undefined : root.find(name.replace(/Count$/, ''));
  if (counted?.relation?.many) {
    const { relation } = counted;
    if (!counted.sortable) throw unsortable(name);
    root.into(relation, pointer);
    return {
      subject: { kind: 'count', relation },
      id: countName(relation.name),
      name,
      type: COUNT_TYPE,
      nullable: false,
    };
  }

  const steps = name.split('.');
  const path: Relation[] = [];
  let place = root;
  for (const step of steps.slice(0, -1)) {
    const { relation, sortable } = place.relation(step, pointer);
    if (!sortable || relation.many) throw unsortable(step, relation.many ? ' It is a list.' : '');
    path.push(relation);
    place = place.into(relation, pointer);
  }
  const { field, sortable } = place.member(steps.at(-1)!, pointer);
  if (!field || !sortable || field.virtual || !isOrdered(field.type)) throw unsortable(name);
  const id = [...path, field].map((step) => step.name).join('.');
  return {
    subject: { kind: 'field', path, field },
    id,
    name,
    type: field.type,
    nullable: field.nullable || path.length > 0,
  };
}

function ownField({ view }: Place, field: Field): Subject {
  const { name, readable } = view.of(field);
  const { type, nullable } = field;
  return {
    subject: { kind: 'field', path: [], field },
    id: field.name,
    name: readable ? name : undefined,
    type,
    nullable,
  };
}

/** Best match first in a search; else a list's `position`; else the default scope's `order`. */
function naturalOrder(place: Place, via: Relation | undefined, ranking: Ranking | undefined): SortTerm[] {
  if (ranking) {
    const type = { kind: 'float', key: 'DOUBLE PRECISION', sql: 'DOUBLE PRECISION', single: false } as const;
    return [
      directed(
        {
          subject: { kind: 'rank', rank: ranking.rank },
          id: '(rank)',
          name: '(rank)',
          type,
          nullable: false,
        },
        true,
      ),
    ];
  }
  if (via?.kind === 'owned' && via.position) return [directed(ownField(place, via.position), false)];
  if (via?.kind === 'manyToMany' && via.position) {
    const { name, readable } = place.checking.caller.view(via.through.entity).of(via.position);
    const { type, nullable } = via.position;
    const subject = { kind: 'link', field: via.position } as const;
    return [
      directed(
        { subject, id: `(link).${via.position.name}`, name: readable ? name : undefined, type, nullable },
        false,
      ),
    ];
  }

  const { order } = modelFacts(place.entity.model).defaultScope;
  return (Array.isArray(order) ? order : []).flatMap((item) => {
    const [name, direction = ''] = [item].flat() as unknown[];
    const field = place.entity.columns.find((column) => column.name === name || column.column === name);
    if (!field || typeof direction !== 'string') return [];
    const descending = /^desc/i.test(direction);
    return directed(
      ownField(place, field),
      descending,
      /nulls/i.test(direction) ? /first/i.test(direction) : descending,
    );
  });
}
