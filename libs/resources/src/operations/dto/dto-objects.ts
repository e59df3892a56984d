import type { Caller } from '../../access/caller.js';
import type { Row } from '../../catalog/entity.js';
import { pointerTo } from '../../errors/pointer.js';
import { isPlain } from '../../sql/values/copy-value.js';
import { isRecord } from '../../sql/values/misfit.js';
import { placeBeneath, type RowPlace } from './document-rows.js';

/** An object of a document, beside what a DTO class made of it. */
export interface DtoObject {
  readonly sent: Row;
  readonly made: Row;
  readonly pointer: string;
  /** Undefined unless it stands for a row. */
  readonly place: RowPlace | undefined;
  /** It is a column's value, or inside one. */
  readonly isValue: boolean;
  readonly parent: DtoObject | undefined;
}

/** Pairs the objects of a document with those that a DTO made, parents first. */
export function dtoObjects(caller: Caller, root: DtoObject): DtoObject[] {
  const found = [root];
  const add = (sent: unknown, made: unknown, at: Omit<DtoObject, 'sent' | 'made'>): void => {
    if (isPlain(sent) && isRecord(made)) found.push({ ...at, sent, made });
    // A transform that adds or drops members has made a list of its own.
    if (!Array.isArray(sent) || !Array.isArray(made) || sent.length !== made.length) return;
    sent.forEach((member, index) =>
      add(member, made[index], { ...at, pointer: pointerTo(at.pointer, index) }),
    );
  };
  for (const parent of found) {
    for (const [name, sent] of Object.entries(parent.sent)) {
      if (typeof sent !== 'object') continue;
      const place = parent.place && placeBeneath(caller, parent.place, name);
      const isValue = parent.isValue || parent.place?.view.byName.get(name)?.field !== undefined;
      add(sent, parent.made[name], { pointer: pointerTo(parent.pointer, name), place, isValue, parent });
    }
  }
  return found;
}
