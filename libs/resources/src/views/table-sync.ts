import { Logger } from '@nestjs/common';
import type { Model, ModelStatic, Sequelize, SyncOptions, Transaction } from 'sequelize';
import { declarationsOf } from '../catalog/decorators.js';
import { tableOf } from '../catalog/describe-entity.js';
import { connectionOptions } from '../sequelize/connection.js';
import { withDdlSession } from './ddl-session.js';
import { liftViews, managedReaders } from './remove-views.js';
import type { SavedView } from './saved-views.js';
import { readStoredViews } from './stored-views.js';
import { EVERY_MODEL } from './view-model.js';
import { restoreSteps } from './view-statements.js';

type AnyModel = ModelStatic<Model>;

const BULK = Symbol('bulk sync');
const LIFTED = Symbol('lifted views');
const LOST = Symbol('lost views');

interface TableSyncOptions extends SyncOptions {
  transaction?: Transaction | null;
  [BULK]?: 'plain' | 'changing';
  [LIFTED]?: SavedView[];
}

type Guarded = Sequelize & { [LOST]?: SavedView[] };

/**
 * Makes `force` and `alter` step around managed views: they are dropped first, and put back from what the database
 * knew of them. `@nestjs/sequelize` syncs before any provider exists, so no definition is at hand.
 */
export function guardTableSync(sequelize: Guarded): void {
  if (sequelize[LOST]) return;
  sequelize[LOST] = [];

  // Hooks would do, but none runs after a sync that fails.
  const sync = sequelize.sync.bind(sequelize);
  sequelize.sync = async (given) => {
    const options: TableSyncOptions = { ...connectionOptions(sequelize).sync, ...given };
    const isChanging = Boolean(options.force || options.alter);
    const tables = Object.values(sequelize.models).filter((model) => !isView(model));
    forgetKeysToViews(sequelize, tables);
    const lifted = isChanging ? await lift(sequelize, tables, options) : [];
    try {
      return await sync({ ...given, [BULK]: isChanging ? 'changing' : 'plain' } as TableSyncOptions);
    } finally {
      await restore(sequelize, lifted, options);
    }
  };

  sequelize.addHook('beforeSync', async function (this: AnyModel, options: TableSyncOptions) {
    if (!options.force && !options.alter) return;
    if (!options[BULK]) options[LIFTED] = await lift(sequelize, [this], options);
    // Where foreign keys form a cycle, even a plain sync alters every table to add them. One under a view has them.
    else if (options[BULK] === 'plain' && (await isUnderView(this, options))) options.alter = false;
  });
  sequelize.addHook('afterSync', (options: TableSyncOptions) =>
    restore(sequelize, options[LIFTED] ?? [], options),
  );

  const truncate = sequelize.truncate.bind(sequelize);
  sequelize.truncate = (options) => truncate({ ...options, [EVERY_MODEL]: true } as typeof options);
}

/** The views that no longer fitted their tables after a sync. The list is live. */
export function lostViews(sequelize: Guarded): SavedView[] {
  return sequelize[LOST] ?? [];
}

function isView(model: AnyModel): boolean {
  return declarationsOf(model).entity.readOnly ?? false;
}

/** An association that points at a view cannot have a constraint. */
function forgetKeysToViews(sequelize: Sequelize, tables: readonly AnyModel[]): void {
  const views = Object.values(sequelize.models).filter(isView);
  const viewNames = views.map((view) => JSON.stringify(view.getTableName()));
  for (const attribute of tables.flatMap((model) => Object.values(model.getAttributes()))) {
    const { references } = attribute;
    if (typeof references === 'object' && viewNames.includes(JSON.stringify(references.model)))
      delete attribute.references;
  }
}

function lift(sequelize: Sequelize, models: readonly AnyModel[], { transaction }: TableSyncOptions) {
  return withDdlSession(sequelize, transaction, (session) => liftViews(session, models.map(tableOf)));
}

async function isUnderView(model: AnyModel, { transaction }: TableSyncOptions): Promise<boolean> {
  const stored = await withDdlSession(model.sequelize!, transaction, (session) => readStoredViews(session));
  return managedReaders(stored, [tableOf(model)]).length > 0;
}

async function restore(sequelize: Sequelize, views: readonly SavedView[], { transaction }: TableSyncOptions) {
  if (views.length === 0) return;
  await withDdlSession(sequelize, transaction, async (session) => {
    await session.lockViews();
    const { byId } = await readStoredViews(session);
    for (const view of views.filter(({ id }) => !byId.has(id))) {
      // A column that it read may be gone. Its new definition, which the boot has yet to reach, will not need it.
      await session
        .atomically(() => session.run(restoreSteps(view)))
        .catch((error: Error) => {
          lostViews(sequelize).push(view);
          new Logger('ViewService').warn(`${view.id} is missing until views are synced. ${error.message}`);
        });
    }
  });
}
