/** Works something out once for each object, and keeps it for as long as that lives. */
export function byIdentity<Key extends object, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const kept = new WeakMap<Key, Value>();
  return (key) => {
    let value = kept.get(key);
    if (value === undefined && !kept.has(key)) kept.set(key, (value = make(key)));
    return value as Value;
  };
}

let lastNumber = 0;

/** Stands for an object in the key of a cache. */
export const numberOf: (key: object) => number = byIdentity(() => ++lastNumber);
