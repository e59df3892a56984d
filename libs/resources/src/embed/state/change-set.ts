import type { Change } from './change.js';
import type { Matches } from './matches.js';

/** Every row that a write reaches, with what is to become of it. */
export interface ChangeSet {
  readonly changes: readonly Change[];
  readonly matches: Matches;
}

/** The changes part of the way through the diff. `Done` names the last step, so that the types state their order. */
export interface Draft<Done extends 'orphans' | 'values' | 'relations'> extends ChangeSet {
  readonly done: Done;
}

/** Changes that the caller may make. Nothing else can be executed. */
export interface CheckedChanges extends ChangeSet {
  readonly checked: true;
}
