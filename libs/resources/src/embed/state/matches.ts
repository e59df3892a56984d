import type { OwnedRelation } from '../../catalog/entity.js';
import type { Change } from './change.js';
import type { Entry, ParsedDocument, RelationInput } from './entry.js';

/** The stored children or links of one parent, by their positions. */
export interface StoredOrder {
  /** Those that a read shows to the caller, in its order. */
  readonly shown: readonly Change[];
  readonly hasHidden: boolean;
  /** The highest position of all, or -1. */
  readonly last: number;
}

/** What matching found that can be settled only once the whole document is matched. */
export class Matches {
  /** Every relation value in the document, parents before children. */
  readonly lists: RelationInput[] = [];
  /** How a list with a `position` is stored. */
  readonly orders = new Map<RelationInput, StoredOrder>();
  /** The link that each many-to-many entry stands for. */
  readonly links = new Map<Entry, Change>();
  /** Stored children that are orphans unless some entry claims them. */
  readonly orphans: { readonly list: RelationInput; readonly child: Change }[] = [];
  /** Entries that name a child which is stored under another parent, or under none. */
  readonly moves: { readonly relation: OwnedRelation; readonly entry: Entry }[] = [];

  constructor(readonly document: ParsedDocument) {}
}
