import fc from 'fast-check';

/** Seeded choices. What is generated depends on the rows stored so far, so it is drawn step by step. */
export class Dice {
  private readonly numbers;
  private serial = 0;

  constructor(seed) {
    [this.numbers] = fc.sample(fc.infiniteStream(fc.nat()), { seed, numRuns: 1, unbiased: true });
  }

  /** Both ends are included. */
  between(least, most) {
    return least + (this.numbers.next().value % (most - least + 1));
  }

  chance(probability) {
    return this.between(0, 999) < probability * 1000;
  }

  /** Undefined for an empty list. */
  pick(list) {
    return list.length > 0 ? list[this.between(0, list.length - 1)] : undefined;
  }

  /** One of the names in `{ name: weight }`. */
  weighted(weights) {
    return this.pick(Object.entries(weights).flatMap(([name, weight]) => Array(weight).fill(name)));
  }

  some(list, probability) {
    return list.filter(() => this.chance(probability));
  }

  shuffle(list) {
    const rest = [...list];
    return list.map(() => rest.splice(this.between(0, rest.length - 1), 1)[0]);
  }

  times(least, most, make) {
    return Array.from({ length: this.between(least, most) }, (_, index) => make(index));
  }

  /** Text that these dice have not given before. */
  fresh(prefix) {
    return `${prefix}${++this.serial}`;
  }
}
