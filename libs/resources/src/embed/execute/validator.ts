import { groupBy } from '../../collections/group-by.js';
import { concatMap } from '../../collections/lists.js';
import { checkRequired } from '../check/check-required.js';
import { constraintsOf, validateClass } from '../check/class-validation.js';
import type { ChangeSet } from '../state/change-set.js';
import type { Change } from '../state/change.js';
import type { WriteState } from '../state/write-state.js';
import { modelValidationFilter, readsWholeRow, validateModel } from './model-validation.js';

/** Validates each row of a write once. */
export class Validator {
  private readonly changes: readonly Change[];
  private readonly validated = new Set<Change>();

  constructor(
    private readonly state: WriteState,
    { changes }: ChangeSet,
  ) {
    this.changes = changes;
  }

  /**
   * Validates before anything is written, so that all problems come at once. A row whose validators or hooks may read a
   * foreign key that the database has yet to make is left until just before its own statement.
   */
  async validateEarly(): Promise<void> {
    const ready = concatMap([...groupBy(this.changes, ({ entity }) => entity)], ([entity, changes]) =>
      readsWholeRow(entity)
        ? changes.filter((change) => !change.references.some(({ field }) => change.awaits(field)))
        : changes,
    );
    await this.validate(ready);
  }

  /** Throws if the write has any problem, after looking for the rest of them. */
  async validate(changes: readonly Change[]): Promise<void> {
    await this.collectIssues(changes);
    if (this.state.issues.length === 0) return;
    await this.collectIssues(this.changes);
    throw this.state.invalid();
  }

  private async collectIssues(changes: readonly Change[]): Promise<void> {
    const { state, validated } = this;
    if (validated.size === this.changes.length) return;
    const pending = changes.filter((change) => !validated.has(change));
    for (const [entity, group] of groupBy(pending, (change) => change.entity)) {
      const constraints = constraintsOf(entity);
      const needsModelValidation = modelValidationFilter(entity);
      const required = [...entity.fields.values()].filter((field) => !field.nullable && !field.autoIncrement);
      for (const change of group) {
        validated.add(change);
        if (change.fate === 'deleted') continue;
        const isWritten = !change.stored || change.dirty.length > 0;
        if (isWritten && needsModelValidation(change)) await validateModel(state, change);
        if (isWritten) checkRequired(state, change, required);
        if (
          constraints.size > 0 &&
          (isWritten || change.entries.some(({ relations }) => relations.length > 0))
        )
          await validateClass(state, change, constraints);
      }
    }
  }
}
