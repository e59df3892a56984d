/** A cache that holds between `size` and twice as many entries, and forgets those that were not used lately. */
export class Recent<Key, Value> {
  private young = new Map<Key, Value>();
  private old = new Map<Key, Value>();

  constructor(private readonly size: number) {}

  get(key: Key): Value | undefined {
    const value = this.young.get(key);
    if (value !== undefined) return value;
    const aged = this.old.get(key);
    return aged === undefined ? undefined : this.set(key, aged);
  }

  set(key: Key, value: Value): Value {
    if (this.young.size >= this.size) [this.old, this.young] = [this.young, new Map<Key, Value>()];
    this.young.set(key, value);
    return value;
  }
}
