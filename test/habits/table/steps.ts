/** A thing is created, changed and destroyed. */
export const life = (created = {}, changed = {}) => [
  { create: { name: 'first', ...created } },
  { update: { name: 'second', ...changed } },
  { destroy: true },
];

/** The same for a paranoid thing, which then comes back. */
export const secondLife = (created?, changed?) => [...life(created, changed), { restore: true }];
