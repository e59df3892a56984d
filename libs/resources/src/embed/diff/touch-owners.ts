import type { Change } from '../state/change.js';

/** Marks the rows above one that is written, whose versions then rise. */
export function touchOwners({ owners, formerOwners }: Change): void {
  const touch = (owner: Change) => {
    if (owner.touched) return;
    owner.touched = true;
    touchOwners(owner);
  };
  for (const { target } of owners) touch(target);
  for (const name in formerOwners) touch(formerOwners[name]!);
}
