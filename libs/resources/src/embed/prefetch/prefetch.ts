// Prefetch: the loads that `match/`, `diff/` and `check/` are likely to make go in one pipeline, ahead of those stages.
// It decides nothing. A stage that asks for other rows than were prefetched loads them itself, in a trip of its own.
import type {
  BelongsToRelation,
  Entity,
  ManyToManyRelation,
  OwnedRelation,
  Relation,
  RelationTree,
} from '../../catalog/entity.js';
import { extend } from '../../collections/extend.js';
import { groupBy } from '../../collections/group-by.js';
import { concatMap, NONE } from '../../collections/lists.js';
import { affectedByDelete, dependantSearch, hasOwnDestroy } from '../diff/dependants.js';
import { deletedLookup } from '../match/match-deleted.js';
import { keyIsClientMade, keyLookup, type Lookup, namedSearches } from '../match/match-named.js';
import { rootLookup } from '../match/match-roots.js';
import { targetSearches } from '../match/match-targets.js';
import { type Entry, NO_RELATIONS, type ParsedDocument, type RelationInput } from '../state/entry.js';
import { childSearch, concernsSiblings } from '../state/load-children.js';
import { linkSearch } from '../state/load-links.js';
import type { WriteState } from '../state/write-state.js';
import type { WriteRequest } from '../write-call.js';
import { PrefetchPlan, type Parents, type PlannedLoad } from './prefetch-plan.js';
import { likelyKeys, mayMatchKeyless } from './likely-keys.js';
import { planPositions } from './plan-positions.js';
import { planReferences } from './plan-references.js';

/** The stored children of one relation, some of which the document may leave out. */
interface Siblings {
  readonly relation: OwnedRelation;
  readonly lists: readonly RelationInput[];
  readonly loads: readonly PlannedLoad[];
}

export async function prefetch(
  state: WriteState,
  { roots }: ParsedDocument,
  {
    mode,
    matchBy = NONE,
    drawsKeys,
  }: Pick<WriteRequest, 'mode' | 'matchBy'> & { readonly drawsKeys: boolean },
): Promise<void> {
  state.parentGuard.needsAllChildren = roots.some(hasWholeList);
  if (state.issues.length > 0) return;
  const ahead = new PrefetchPlan(state);
  const loads = await planNamed(ahead, mode === 'insert' ? NONE : roots, rootLookup(state, matchBy, roots));
  if (mode === 'update' && loads.length === 0) return;
  if (mode === 'update') ahead.dependOn(loads);
  if (mode === 'upsert')
    await planNamed(ahead, roots, deletedLookup(state, rootLookup(state, matchBy), state.rootScope));

  const walk = new DocumentWalk(state, ahead);
  await walk.descend(roots, loads);
  for (const { relation, lists, parents } of walk.linked)
    await ahead.beneath(linkSearch(relation, lists), parents);
  for (const siblings of walk.siblings) await planOrphans(ahead, siblings);
  // A new document that names no stored row has no trip to share before its first INSERT.
  if (ahead.size === 0) return;

  await planReferences(state, ahead, walk.levels);
  if (mode !== 'insert') await planPositions(state, ahead, walk.lists);
  const keys = drawsKeys ? likelyKeys(state, walk.lists, mode === 'insert' ? roots : NONE) : NONE;
  if (keys.length > 0) ahead.add(state.drawnKeys.drawing(keys, ahead.rootsAreFound));
  await ahead.send();
}

function hasWholeList({ relations }: Entry): boolean {
  return relations.some(
    (list) =>
      (list.relation.kind !== 'belongsTo' && concernsSiblings(list)) || list.entries.some(hasWholeList),
  );
}

/** The same for the delete of a row that is named by its key. */
export async function prefetchRemoval(
  state: WriteState,
  { roots }: ParsedDocument,
  tree: RelationTree,
): Promise<void> {
  if (tree.size + state.root.embedded.size === 0) return;
  const ahead = new PrefetchPlan(state);
  const loads = await planNamed(ahead, roots, rootLookup(state, NONE));
  await planDependants(ahead, state.root, tree, { loads }, Boolean(state.root.deletedAt));
  await ahead.send();
}

/** Goes through a document as `match` does. */
class DocumentWalk {
  readonly levels: (readonly Entry[])[] = [];
  readonly lists: RelationInput[] = [];
  readonly siblings: Siblings[] = [];
  readonly linked: { relation: ManyToManyRelation; lists: readonly RelationInput[]; parents: Parents }[] = [];

  constructor(
    private readonly state: WriteState,
    private readonly ahead: PrefetchPlan,
  ) {}

  /** `loads` find those of the entries that are stored. */
  async descend(entries: readonly Entry[], loads: readonly PlannedLoad[]): Promise<void> {
    if (entries.length === 0) return;
    this.levels.push(entries);
    const byRelation = groupBy(
      concatMap(entries, ({ relations }) => relations),
      ({ relation }) => relation,
    );
    for (const relation of entries[0]!.entity.relations.values()) {
      const lists = relation.kind === 'custom' ? undefined : byRelation.get(relation);
      if (!lists || relation.kind === 'custom') continue;
      for (const list of lists) this.lists.push(list);
      const found =
        relation.kind === 'owned'
          ? await this.children(relation, lists, loads)
          : await this.targets(relation, lists, loads);
      await this.descend(
        concatMap(lists, ({ tree, entries }) => (tree ? entries : NONE)),
        found,
      );
    }
  }

  private async children(
    relation: OwnedRelation,
    lists: readonly RelationInput[],
    above: readonly PlannedLoad[],
  ): Promise<PlannedLoad[]> {
    const { ahead, state } = this;
    const whole = lists.filter(concernsSiblings);
    const loads =
      whole.length > 0 ? await ahead.beneath(childSearch(relation, lists), parentsOf(whole, above)) : [];
    this.siblings.push({ relation, lists, loads });

    // Where the database makes the keys, one that is not among the siblings is a move or a mistake, and rare.
    const mayBeNew = keyIsClientMade(state, relation.target);
    const keyed = concatMap(lists, (list) => (mayBeNew || !concernsSiblings(list) ? list.entries : NONE));
    return [...loads, ...(await planNamed(ahead, keyed, keyLookup(relation.target), loads[0]))];
  }

  private async targets(
    relation: BelongsToRelation | ManyToManyRelation,
    lists: readonly RelationInput[],
    above: readonly PlannedLoad[],
  ): Promise<PlannedLoad[]> {
    if (relation.kind === 'manyToMany' && lists.some(concernsSiblings))
      this.linked.push({ relation, lists, parents: parentsOf(lists, above) });
    const [referred, edited] = targetSearches(relation, lists);
    await planNamed(this.ahead, referred.entries, referred.lookup);
    const loads = await planNamed(this.ahead, edited.entries, edited.lookup);
    await planNamed(this.ahead, edited.entries, deletedLookup(this.state, edited.lookup));
    return loads;
  }
}

async function planNamed(
  ahead: PrefetchPlan,
  entries: readonly Entry[],
  lookup: Lookup,
  besides?: PlannedLoad,
): Promise<PlannedLoad[]> {
  const loads: PlannedLoad[] = [];
  for (const { search } of namedSearches(entries, lookup))
    loads.push(...(await ahead.named(search, besides)));
  return loads;
}

/** The stored rows that have these lists. Where the document does not tell which those are, all that `loads` find. */
function parentsOf(lists: readonly RelationInput[], loads: readonly PlannedLoad[]): Parents {
  const field = lists[0]!.relation.sourceField;
  const parents = lists.map(({ parent }) => parent);
  const isToldByKey = ({ entity, container }: Entry) =>
    entity.key.length === 1 && entity.key[0] === field && !mayMatchKeyless(container);
  const only = parents.every((parent) => parent.known[field.name] !== undefined || isToldByKey(parent))
    ? parents.map(({ known }) => known).filter((known) => known[field.name] !== undefined)
    : undefined;
  return { loads: only?.length === 0 ? NONE : loads, field, only };
}

/** What goes with the children that the lists leave out. */
async function planOrphans(ahead: PrefetchPlan, { relation, lists, loads }: Siblings): Promise<void> {
  const replacing = lists.find(({ orphans, partial }) => orphans === 'delete' && !partial);
  if (!replacing) return;
  const { target } = relation;
  const except = concatMap(lists, ({ entries }) => entries).map(({ known }) => known);
  await planDependants(
    ahead,
    target,
    replacing.tree ?? NO_RELATIONS,
    { loads, except },
    Boolean(target.deletedAt),
  );
}

async function planDependants(
  ahead: PrefetchPlan,
  source: Entity,
  tree: RelationTree,
  parents: Omit<Parents, 'field'>,
  isSoft: boolean,
  path: readonly Relation[] = NONE,
): Promise<void> {
  if (parents.loads.length === 0 || hasOwnDestroy(source)) return;
  for (const dependants of affectedByDelete(source, tree, isSoft)) {
    const { relation, entity, unlinks } = dependants;
    // A tree of one entity goes as deep as its rows do, which only they can tell.
    if (path.includes(relation)) continue;
    const loads = await ahead.beneath(
      dependantSearch(ahead.state, dependants, isSoft ? 'binned' : 'live'),
      extend(parents, {
        field: relation.sourceField,
      }),
    );
    if (!unlinks)
      await planDependants(ahead, entity, dependants.tree, { loads }, Boolean(entity.deletedAt), [
        ...path,
        relation,
      ]);
  }
}
