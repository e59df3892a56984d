import type { Change } from './change.js';
import type { Matches } from './matches.js';
import type { OwningRelation } from './owners.js';

/** A parent that gains or loses a child by a bare key, a move, a cascade, or the other end of a link. */
export interface Shift {
  readonly relation: OwningRelation;
  /** The child, or the row whose cascade takes it. */
  readonly child: Change;
  /** The nearest row above the child that has a policy, which must let the caller update it. */
  readonly decider: Change | undefined;
}

/** Every row that a write reaches, with what is to become of it. */
export interface ChangeSet {
  readonly changes: readonly Change[];
  readonly matches: Matches;
  readonly shifts: readonly Shift[];
  /** A change that a foreign key would carry into a row which the caller may not change. */
  readonly overreaching: Change | undefined;
}

/** The changes part of the way through the diff. `Done` names the last step, so that the types state their order. */
export interface Draft<Done extends 'orphans' | 'values' | 'relations'> extends Pick<
  ChangeSet,
  'changes' | 'matches'
> {
  readonly done: Done;
}

/** Changes that the caller may make. Nothing else can be executed. */
export interface CheckedChanges extends ChangeSet {
  readonly checked: true;
}
