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
  return [
    // One finding for all that can be mended, since they are rebuilt together in dependency order.
    ...findingOn(
      'view_definition',
      wrong.filter(({ obstacle }) => !obstacle),
      whatDiffers,
      review.mend,
    ),
    ...wrong.flatMap((view) => (view.obstacle ? findingOn('view_definition', [view], whatDiffers) : [])),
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
