/**
 * The rows on the way from the root to the one being written. A row that lies on a cycle has its relations written
 * once; following every path that merely has no repeat would take factorial time among mutual friends.
 */
export class Trail {
  private readonly rows: object[] = [];
  private circular: Set<object> | undefined;

  /** False when the row is to show its fields only. Otherwise `leave` must follow. */
  enter(row: object): boolean {
    const start = this.rows.indexOf(row);
    if (start >= 0) {
      this.circular ??= new Set();
      for (const member of this.rows.slice(start)) this.circular.add(member);
    }
    if (this.circular?.has(row)) return false;
    this.rows.push(row);
    return true;
  }

  leave(): void {
    this.rows.pop();
  }
}
