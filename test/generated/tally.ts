/** Counts outcomes by kind of request, so that a test can tell that it did not pass for lack of successes. */
export class Tally {
  private readonly counts = new Map();

  add(kind, succeeded) {
    const { sent, successes } = this.counts.get(kind) ?? { sent: 0, successes: 0 };
    this.counts.set(kind, { sent: sent + 1, successes: successes + Number(succeeded) });
  }

  /** The kinds of which less than `share` succeeded. A kind that was hardly sent says nothing. */
  below(share) {
    return [...this.counts]
      .filter(([, { sent, successes }]) => sent >= 10 && successes < sent * share)
      .map(([kind, { sent, successes }]) => `${kind}: ${successes} of ${sent}`);
  }

  get share() {
    const sum = (name) => [...this.counts.values()].reduce((total, count) => total + count[name], 0);
    return sum('successes') / sum('sent');
  }
}
