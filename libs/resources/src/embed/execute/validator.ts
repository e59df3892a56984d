import { groupBy } from '../../collections/group-by.js';
import { concatMap, NONE } from '../../collections/lists.js';
import { checkNewRow } from '../check/check-new-row.js';
import { checkRequired } from '../check/check-required.js';
import { constraintsOf, validateClass } from '../check/class-validation.js';
import type { ChangeSet } from '../state/change-set.js';
import type { Change } from '../state/change.js';
import type { RelationInput } from '../state/entry.js';
import type { WriteState } from '../state/write-state.js';
import {
  hasValidationHooks,
  modelValidationFilter,
  readsWholeRow,
  validateModel,
  validatorsRead,
} from './model-validation.js';
import { namesAllRows, RelatedRows } from './related-rows.js';
import { hasRowHooks } from './row-hooks.js';

/** Validates each row of a write once. */
export class Validator {
  private readonly changes: readonly Change[];
  private readonly related: RelatedRows;
  private readonly validated = new Set<Change>();

  constructor(
    private readonly state: WriteState,
    { changes, matches }: ChangeSet,
  ) {
    this.changes = changes.filter(
      (change) => change.fate !== 'deleted' && (change.operation || change.entries.length > 0),
    );
    this.related = new RelatedRows(state, matches);
  }

  /**
   * Validates before anything is written, so that all problems come at once. With `isBeforeInserts`, a row whose
   * validators or hooks may read a foreign key that the database has yet to make is left until its own statement.
   */
  async validateAll(isBeforeInserts: boolean): Promise<void> {
    const groups = [...groupBy(this.changes, ({ entity }) => entity)];
    if (groups.some(([entity]) => hasValidationHooks(entity))) await this.state.pending.settle();
    await this.related.attachTo(
      concatMap(groups, ([entity, changes]) =>
        readsWholeRow(entity) || hasRowHooks(entity) ? changes.filter(isWritten) : NONE,
      ),
    );
    const awaitsKey = (change: Change) => change.references.some(({ field }) => change.awaits(field));
    await this.validate(
      concatMap(groups, ([entity, changes]) =>
        isBeforeInserts && readsWholeRow(entity) ? changes.filter((change) => !awaitsKey(change)) : changes,
      ),
    );
  }

  /** Throws if the write has any problem, after looking for the rest of them. */
  async validate(changes: readonly Change[]): Promise<void> {
    await this.collectIssues(changes);
    if (this.state.issues.length === 0) return;
    await this.collectIssues(this.changes);
    throw this.state.invalid();
  }

  private async collectIssues(changes: readonly Change[]): Promise<void> {
    const { state, validated, related } = this;
    if (validated.size === this.changes.length) return;
    const pending = changes.filter((change) => change.fate !== 'deleted' && !validated.has(change));
    for (const [entity, group] of groupBy(pending, (change) => change.entity)) {
      const constraints = constraintsOf(entity);
      const needsModelValidation = modelValidationFilter(entity);
      const required = [...entity.fields.values()].filter((field) => !field.nullable && !field.autoIncrement);
      const isConstrained = ({ relation, parent }: RelationInput) =>
        relation.many && constraints.has(relation.name) && parent.change!.touched;
      const partialLists = (change: Change) =>
        related.listsOf(change).filter((list) => isConstrained(list) && !namesAllRows(list));
      if (constraints.size > 0) await related.load(concatMap(group, partialLists));
      if (Object.keys(entity.model.options.validate ?? {}).length > 0) await this.validateLists(group);

      for (const change of group) {
        validated.add(change);
        if (isWritten(change) && needsModelValidation(change)) await validateModel(state, change);
        if (isWritten(change)) checkRequired(state, change, required);
        if (state.omissionsOfNew && !change.stored && change.entries.length > 0)
          await checkNewRow(state, change);
        if (
          constraints.size === 0 ||
          !(isWritten(change) || change.entries.some(({ relations }) => relations.length > 0))
        )
          continue;
        const lists = partialLists(change).map((list) => ({
          name: list.relation.name,
          rows: related.rowsOf(list).map(({ instance }) => instance),
          growth: related.growthOf(list),
        }));
        await validateClass(state, change, constraints, lists);
      }
    }
  }

  /** A row whose own columns stay as they are must still meet the model validators that read its changed lists. */
  private async validateLists(changes: readonly Change[]): Promise<void> {
    const reading: Change[] = [];
    for (const change of changes) {
      const names =
        change.touched && !isWritten(change)
          ? this.related.listsOf(change).map(({ relation }) => relation.name)
          : NONE;
      if (names.length > 0 && (await validatorsRead(this.state, change, names))) reading.push(change);
    }
    await this.related.attachTo(reading);
    for (const change of reading) await validateModel(this.state, change, [], { hooks: false });
  }
}

function isWritten({ stored, dirty }: Change): boolean {
  return !stored || dirty.length > 0;
}
