/**
 * The same as `{ ...base, ...more }`, for code that every request runs. On Node 20 a spread that adds a member makes a
 * new hidden class each time, which takes microseconds and keeps the request's garbage from being collected young.
 */
export function extend<Base extends object, const More extends object>(
  base: Base,
  more: More,
): Omit<Base, keyof More> & More {
  return Object.assign({}, base, more);
}
