import type { OwnedRelation } from '../../catalog/entity.js';
import type { Change } from './change.js';
import type { Entry, ParsedDocument, RelationInput } from './entry.js';

/** What matching found that can be settled only once the whole document is matched. */
export class Matches {
  /** Every relation value in the document, parents before children. */
  readonly lists: RelationInput[] = [];
  /** The stored children or links of a list. */
  readonly siblings = new Map<RelationInput, readonly Change[]>();
  /** The link that each many-to-many entry stands for. */
  readonly links = new Map<Entry, Change>();
  /** Soft-deleted rows that an entry brings back. */
  readonly restored = new Set<Change>();
  /** Stored children that are orphans unless some entry claims them. */
  readonly orphans: { readonly list: RelationInput; readonly child: Change }[] = [];
  /** Entries that name a child which is stored under another parent, or under none. */
  readonly moves: { readonly relation: OwnedRelation; readonly entry: Entry }[] = [];

  constructor(readonly document: ParsedDocument) {}
}
