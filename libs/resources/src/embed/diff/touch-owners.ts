import type { Change } from '../state/change.js';

/** Marks the rows above one that is written, whose versions then rise. */
export function touchOwners({ owners, formerOwner }: Change): void {
  const touch = (owner: Change | undefined) => {
    if (!owner || owner.touched) return;
    owner.touched = true;
    touchOwners(owner);
  };
  for (const { target } of owners) touch(target);
  touch(formerOwner);
}
