import type { ReviewedView } from '../views/review-views.js';
import type { ViewService, ViewStatus } from '../views/view.service.js';
import type { SchemaFinding, SchemaFindingKind } from './finding.js';

export async function checkViews(
  views: ViewService,
  statuses: readonly ViewStatus[],
): Promise<SchemaFinding[]> {
  const review = statuses[0] && (await views.review(statuses[0].connection));
  if (!review) return [];
  const wrong = review.views.filter(({ state }) => state === 'missing' || state === 'changed');
  const outdated = review.views.filter(({ state }) => state === 'outdated');
  const displaced = review.views.filter(({ view, state }) => view.kind === 'search' && state === 'unmanaged');
  const restricted = review.views.filter(({ hiddenSources }) => hiddenSources.length > 0);
  return [
    ...mendTogether('view_definition', wrong, whatDiffers, review.mend),
    ...mendTogether('outdated_search_index', outdated, whatIsOutdated, review.update),
    ...displaced.flatMap((view) => findingOn('view_not_managed', [view], whatDisplaces)),
    ...restricted.flatMap((view) => findingOn('search_owner_restricted', [view], whatIsHidden)),
  ];
}

/** One finding for all that can be mended, since they are rebuilt in dependency order, and one for each that cannot. */
function mendTogether(
  kind: SchemaFindingKind,
  views: readonly ReviewedView[],
  describe: (view: ReviewedView) => string,
  statements: readonly string[],
): SchemaFinding[] {
  return [
    ...findingOn(
      kind,
      views.filter(({ obstacle }) => !obstacle),
      describe,
      statements,
    ),
    ...views.flatMap((view) => (view.obstacle ? findingOn(kind, [view], describe) : [])),
  ];
}

function findingOn(
  kind: SchemaFindingKind,
  views: readonly ReviewedView[],
  describe: (view: ReviewedView) => string,
  statements: readonly string[] = [],
): SchemaFinding[] {
  if (views.length === 0) return [];
  const { name: place, connection } = views[0]!.view.entity;
  const message = views.flatMap((view) => [describe(view), view.obstacle ?? []].flat()).join(' ');
  // A view's SQL may end in a line comment.
  const sql = statements.map((statement) => `${statement}${/--.*$/.test(statement) ? '\n' : ''};`).join('\n');
  return [{ kind, connection: connection.name, place, message, sql }];
}

function whatDiffers({ view, state }: ReviewedView): string {
  return `The view "${view.table.name}" ${state === 'missing' ? 'does not exist' : 'has changed'}.`;
}

function whatIsOutdated({ view, lacksPartitions }: ReviewedView): string {
  const fault = lacksPartitions
    ? 'misses the writes to a new partition'
    : 'has an earlier format, which finds less';
  return `The search index "${view.table.name}" ${fault}. ViewService.sync() mends that.`;
}

function whatDisplaces({ view }: ReviewedView): string {
  return `"${view.table.name}" is not a managed search index. Drop it by hand, or give @Searchable another \`viewName\`.`;
}

function whatIsHidden({ view, hiddenSources }: ReviewedView): string {
  const tables = hiddenSources.map((name) => `"${name}"`).join(', ');
  return `Row security hides rows of ${tables} from the owner of "${view.table.name}", so they are not indexed. Create the index as a role with BYPASSRLS.`;
}
