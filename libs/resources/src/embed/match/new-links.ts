import type { ManyToManyRelation } from '../../catalog/entity.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';

/** The links that a write creates. A document can name one from both of its ends, and it is still one row. */
export class NewLinks {
  private readonly links = new Map<string, Change>();
  private readonly numbers = new Map<object, number>();
  private readonly overwritten = new Set<Change>();

  constructor(private readonly state: WriteState) {}

  /** `nth` tells the links of a pair that is linked more than once. */
  between({ through }: ManyToManyRelation, source: Change, target: Change, nth: number): Change {
    const ends = [
      `${this.numberOf(through.toSource)}:${this.numberOf(source)}`,
      `${this.numberOf(through.toTarget)}:${this.numberOf(target)}`,
    ];
    const identity = `${ends.sort().join()} ${nth} ${through.scope ? JSON.stringify(through.scope.values) : ''}`;
    let link = this.links.get(identity);
    if (!link) this.links.set(identity, (link = this.state.created(through.entity)));
    return link;
  }

  /** The last of these soft-deleted links whose place no other new link has taken. */
  takeOver(deleted: readonly Change[]): Change | undefined {
    const former = deleted.findLast((link) => !this.overwritten.has(link));
    if (former) this.overwritten.add(former);
    return former;
  }

  private numberOf(item: object): number {
    if (!this.numbers.has(item)) this.numbers.set(item, this.numbers.size);
    return this.numbers.get(item)!;
  }
}
