// Every use of something Sequelize does not document lives here, so that an upgrade has one file to check.
import type { Client } from 'pg';
import {
  type FindOptions,
  type Model,
  type ModelStatic,
  Sequelize,
  type Transaction,
  Utils,
  type WhereOptions,
} from 'sequelize';
import type { Row } from './entity.js';

type AnyModel = ModelStatic<Model>;
type Accessors = Readonly<Record<string, unknown>>;

interface QueryGenerator {
  options: object;
  addIndexQuery(table: unknown, index: object): string;
  getWhereConditions(where: unknown, alias: string, model: AnyModel): string;
  handleSequelizeMethod(expression: unknown): string;
  selectQuery(table: unknown, options: object, model: AnyModel): string;
}

interface ModelInternals {
  readonly _indexes: readonly { readonly name: string }[];
  readonly _scope?: FindOptions;
  readonly _versionAttribute?: string;
  readonly _timestampAttributes: { createdAt?: string; updatedAt?: string; deletedAt?: string };
  readonly _defaultValues: Readonly<Record<string, () => unknown>>;
  readonly prototype: { _customGetters: Accessors; _customSetters: Accessors; validators: Accessors };
  readonly queryGenerator: QueryGenerator;
  runHooks(name: string, ...args: unknown[]): Promise<void>;
  _injectScope(options: object): void;
  _conformIncludes(options: object, model: AnyModel): void;
  _expandAttributes(options: object): void;
  _expandIncludeAll(options: object): void;
  _validateIncludedElements(options: object): void;
  _paranoidClause(model: AnyModel, options: object): object;
}

interface SequelizeInternals {
  readonly options: {
    hooks: Readonly<Record<string, unknown[] | undefined>>;
    logging?: unknown;
    quoteIdentifiers?: boolean;
    autoLoadModels?: boolean;
    synchronize?: boolean;
    sync?: object;
  };
  readonly dialect: { Query: new (client: Client, sequelize: Sequelize, options: object) => LoggedQuery };
  normalizeDataType(type: unknown): unknown;
  runHooks(name: string, ...args: unknown[]): Promise<void>;
}

interface LoggedQuery {
  sql: string;
  _logQuery(sql: string, debug: () => void, parameters: unknown[]): () => void;
}

interface LoadedInclude {
  readonly where?: WhereOptions;
  readonly limit?: number;
  readonly on?: unknown;
  readonly through?: { readonly where?: unknown; readonly model?: AnyModel };
  readonly include?: readonly { required?: boolean; _pseudo?: boolean }[];
  readonly incomplete?: boolean;
}

interface InstanceInternals {
  dataValues: Row;
  _previousDataValues: Row;
  _changed: Set<string>;
  _options: {
    include?: unknown[];
    includeNames?: string[];
    attributes?: string[];
    includeMap?: Record<string, LoadedInclude>;
  };
}

interface TransactionInternals {
  readonly parent?: Transaction;
  readonly sequelize: Sequelize;
  readonly connection: Client;
  readonly finished?: string;
  readonly _afterCommitHooks: unknown[];
  forceCleanup: () => Promise<void>;
}

const ofModel = (model: AnyModel) => model as unknown as ModelInternals;
const ofSequelize = (sequelize: Sequelize) => sequelize as unknown as SequelizeInternals;
const ofInstance = (instance: Model) => instance as unknown as InstanceInternals;
const ofTransaction = (transaction: Transaction) => transaction as unknown as TransactionInternals;

/** The options the connection was made with, those of `@nestjs/sequelize` among them. */
export function connectionOptions(sequelize: Sequelize): SequelizeInternals['options'] {
  return ofSequelize(sequelize).options;
}

/** Whether `@nestjs/sequelize` syncs this connection's tables at boot. */
export function syncsTables(sequelize: Sequelize): boolean {
  const { autoLoadModels = false, synchronize = true } = connectionOptions(sequelize);
  return autoLoadModels && synchronize;
}

export function normalizeType(sequelize: Sequelize, type: unknown): unknown {
  return ofSequelize(sequelize).normalizeDataType(type);
}

/** What `Model.init` derived from the definition. */
export function modelFacts(model: AnyModel) {
  const { _scope, _versionAttribute, _timestampAttributes, _defaultValues, prototype } = ofModel(model);
  return {
    defaultScope: _scope ?? {},
    version: _versionAttribute,
    timestamps: _timestampAttributes,
    defaults: _defaultValues,
    getters: prototype._customGetters,
    setters: prototype._customSetters,
    validators: prototype.validators,
  };
}

/**
 * Sequelize's built-in validators for an attribute as one synchronous test of a value's text, called with the arguments
 * that Sequelize would give them. Undefined when one of them needs an instance.
 */
export function builtInValidation(model: AnyModel, name: string): ((text: string) => boolean) | undefined {
  const { Validator: library } = Sequelize as unknown as {
    Validator: Record<string, (...args: unknown[]) => boolean>;
  };
  const tests: ((text: string) => boolean)[] = [];
  for (const [kind, rule] of Object.entries(ofModel(model).prototype.validators[name] ?? {}) as [
    string,
    unknown,
  ][]) {
    if (kind === 'notNull') continue;
    if (typeof rule === 'function' || kind === 'isImmutable' || typeof library[kind] !== 'function')
      return undefined;
    const args = validatorArguments(kind, rule);
    tests.push((text) => library[kind]!(text, ...args));
  }
  return (text) => tests.every((test) => test(text));
}

function validatorArguments(kind: string, rule: unknown): unknown[] {
  const { args, msg } = (rule ?? {}) as { args?: unknown; msg?: string };
  if (['isUrl', 'isURL', 'isEmail'].includes(kind) && (msg || rule === true)) return [{}];
  const given = args || rule;
  if (Array.isArray(given)) return given;
  const takesLocale =
    ['isAlpha', 'isAlphanumeric', 'isMobilePhone'].includes(kind) && typeof given !== 'string';
  return takesLocale || kind === 'isIP' ? [] : [given];
}

/** The `@ForeignKey` decorators of a model. */
export function declaredForeignKeys(
  model: AnyModel,
): { foreignKey: string; relatedClassGetter: () => object }[] {
  return (Reflect.getMetadata('sequelize:foreignKeys', model.prototype as object) ?? []) as ReturnType<
    typeof declaredForeignKeys
  >;
}

/** Counts the connection's permanent hooks too, which `Model.hasHook` does not. */
export function hasHook(model: AnyModel, name: string): boolean {
  const own = model.options.hooks as SequelizeInternals['options']['hooks'];
  return Boolean(own[name]?.length || connectionOptions(model.sequelize!).hooks[name]?.length);
}

export function runHooks(model: AnyModel, name: string, ...args: unknown[]): Promise<void> {
  return ofModel(model).runHooks(name, ...args);
}

/** Whether a value is `fn()`, `literal()`, `col()` or the like. */
export function isExpression(value: unknown): value is object {
  return value instanceof Utils.SequelizeMethod;
}

export function expressionSql(model: AnyModel, expression: object): string {
  return ofModel(model).queryGenerator.handleSequelizeMethod(expression);
}

/** Renders a Sequelize `where` on the table known as `alias`, with its values escaped. */
export function whereSql(model: AnyModel, where: WhereOptions, alias: string): string {
  const mapped = Utils.mapOptionFieldNames({ where: Utils.cloneDeep(where) }, model);
  return ofModel(model).queryGenerator.getWhereConditions(mapped.where, alias, model);
}

/** The SELECT that `model.findAll(findOptions)` would send, find hooks aside, without its semicolon. */
export function selectSql(model: AnyModel, findOptions: FindOptions): string {
  const internals = ofModel(model);
  const options: FindOptions & { model: AnyModel; hasJoin?: boolean } = {
    ...Utils.cloneDeep(findOptions),
    model,
  };
  internals._injectScope(options);
  internals._conformIncludes(options, model);
  internals._expandAttributes(options);
  internals._expandIncludeAll(options);
  if (options.include) {
    options.hasJoin = true;
    internals._validateIncludedElements(options);
  }
  options.attributes ??= Object.keys(model.getAttributes());
  Utils.mapFinderOptions(options as object, model);
  const complete = internals._paranoidClause(model, options);
  // The aliases are read by the SQL around this SELECT, so they must stay as they are.
  const generator = Object.create(internals.queryGenerator) as QueryGenerator;
  generator.options = { ...generator.options, minifyAliases: false };
  return generator.selectQuery(model.getTableName(), complete, model).replace(/;$/, '');
}

const BARE_INSTANCE = { isNewRecord: false, raw: true, includeValidated: true };

/** An instance that keeps its values in `row` itself. `stored` is what the database holds, if anything. */
export function instanceOver(model: AnyModel, row: Row, stored: Row | undefined): Model {
  const instance = new (model as new (values: undefined, options: object) => Model)(undefined, BARE_INSTANCE);
  ofInstance(instance).dataValues = row;
  ofInstance(instance)._previousDataValues = { ...stored };
  instance.isNewRecord = stored === undefined;
  return instance;
}

export function valuesOf(instance: Model): Row {
  return ofInstance(instance).dataValues;
}

/** The live set of the attributes that an instance counts as changed. */
export function changedNames(instance: Model): Set<string> {
  return ofInstance(instance)._changed;
}

export function markSaved(instance: Model): void {
  ofInstance(instance)._previousDataValues = { ...valuesOf(instance) };
  changedNames(instance).clear();
  instance.isNewRecord = false;
}

/** Puts related instances where `include` would, so that the property, `get({ plain })` and `toJSON` find them. */
export function attachRelated(instance: Model, name: string, related: unknown): void {
  const { _options: options, dataValues, _previousDataValues: loaded } = ofInstance(instance);
  options.include ??= [];
  if (!options.includeNames?.includes(name)) options.includeNames = [...(options.includeNames ?? []), name];
  (instance as unknown as Row)[name] = dataValues[name] = loaded[name] = related;
}

/** Whether a to-one relation still holds the saved instance, or the null, that it was loaded with. */
export function isAsLoaded(instance: Model, name: string, related: unknown): boolean {
  const isSaved = related === null || (related as Partial<Model>).isNewRecord === false;
  return isSaved && !instance.isNewRecord && ofInstance(instance)._previousDataValues[name] === related;
}

/** Notes that an attached list was filtered or limited, so that saving the instance deletes nothing it did not show. */
export function markIncomplete(instance: Model, name: string): void {
  const options = ofInstance(instance)._options;
  options.includeMap = { ...options.includeMap, [name]: { incomplete: true } };
}

/** How an instance's relation was loaded. `incomplete` means that rows were left out by more than its `where`. */
export function loadedWith(
  instance: Model,
  name: string,
): { where: WhereOptions | undefined; incomplete: boolean } {
  const {
    where,
    limit,
    on,
    through,
    include = [],
    incomplete,
  } = ofInstance(instance)._options.includeMap?.[name] ?? {};
  const filtersLinks = Reflect.ownKeys(through?.where ?? {}).length > 0 && !through?.model?.options.paranoid;
  const needsDeeperRow = include.some(({ required, _pseudo }) => required && !_pseudo);
  return {
    where,
    incomplete: Boolean(incomplete || limit !== undefined || on || filtersLinks || needsDeeperRow),
  };
}

/** The transaction that `Sequelize.useCLS` carries, when it is one of this connection. */
export function ambientTransaction(sequelize: Sequelize): Transaction | undefined {
  const { _cls: namespace } = sequelize.constructor as {
    _cls?: { get(key: string): Transaction | null | undefined };
  };
  const transaction = namespace?.get('transaction');
  return transaction && sequelizeOf(transaction) === sequelize ? transaction : undefined;
}

export function sequelizeOf(transaction: Transaction): Sequelize {
  return ofTransaction(transaction).sequelize;
}

/** A finished transaction's client is back in the pool, where it may be serving someone else. */
export function clientOf(transaction: Transaction): Client | undefined {
  const { connection, finished } = ofTransaction(transaction);
  return finished ? undefined : connection;
}

/** Returns a function that forgets the `afterCommit` callbacks added since this call. */
export function markAfterCommit(transaction: Transaction): () => void {
  const callbacks = ofTransaction(transaction)._afterCommitHooks;
  const { length } = callbacks;
  return () => void callbacks.splice(length);
}

/** Sequelize runs `afterCommit` callbacks even when the COMMIT failed, as it does on a deferred constraint. */
export function skipCallbacksOfFailedCommit(transaction: Transaction): void {
  const internals = ofTransaction(transaction);
  const { forceCleanup } = internals;
  internals.forceCleanup = () => {
    internals._afterCommitHooks.length = 0;
    return forceCleanup.call(transaction);
  };
}

/** Keeps the pool from handing a broken client out again. */
export function discardClient(client: Client): void {
  (client as Client & { _invalid?: boolean })._invalid = true;
}

/** Runs a statement of ours under the connection's `logging` and its `beforeQuery` and `afterQuery` hooks. */
export async function observeStatement<Result>(
  sequelize: Sequelize,
  statement: { client: Client; text: string; values: unknown[]; transaction: Transaction | undefined },
  send: () => Promise<Result>,
): Promise<Result> {
  const internals = ofSequelize(sequelize);
  const { logging, hooks } = internals.options;
  if (!logging && !hooks.beforeQuery?.length && !hooks.afterQuery?.length) return send();

  const options = {
    logging,
    transaction: statement.transaction,
    bind: statement.values,
    raw: true,
    type: 'RAW',
  };
  const query = new internals.dialect.Query(statement.client, sequelize, options);
  query.sql = statement.text;
  try {
    await internals.runHooks('beforeQuery', options, query);
    const logCompletion = query._logQuery(statement.text, () => undefined, statement.values);
    const result = await send();
    logCompletion();
    return result;
  } finally {
    await internals.runHooks('afterQuery', options, query);
  }
}

/** Makes an attribute one that the instance never loaded. */
export function forgetValue(instance: Model, name: string): void {
  delete ofInstance(instance).dataValues[name];
  delete ofInstance(instance)._previousDataValues[name];
}

/** As after `findAll({ attributes })`: `get()` and `toJSON()` run the getters of these attributes only. */
export function limitGetters(instance: Model, names: string[]): void {
  ofInstance(instance)._options.attributes = names;
}

/** The indexes that a model declares, as statements that can run in a transaction. */
export function declaredIndexes(model: AnyModel): { name: string; sql: string }[] {
  const { _indexes: indexes, queryGenerator } = ofModel(model);
  return indexes.map((index) => ({
    name: index.name,
    sql: queryGenerator.addIndexQuery(model.getTableName(), { ...index, concurrently: false }),
  }));
}

/** The transaction that a savepoint is part of. */
export function outermostOf(transaction: Transaction): Transaction {
  const { parent } = ofTransaction(transaction);
  return parent ? outermostOf(parent) : transaction;
}

/** Whether this transaction or savepoint, or one around it, was rolled back. */
export function wasRolledBack(transaction: Transaction): boolean {
  const { parent, finished } = ofTransaction(transaction);
  return finished === 'rollback' || (parent !== undefined && wasRolledBack(parent));
}

/**
 * Tells of each `sequelize.query` that succeeded; `afterQuery` and `afterCommit` also run after a failure.
 * `command` is the server's tag for a raw statement: the COMMIT of an aborted transaction answers `ROLLBACK`.
 */
export function afterStatement(
  sequelize: Sequelize,
  listener: (text: string, command: unknown, transaction: Transaction | undefined) => void,
): void {
  sequelize.addHook('beforeQuery', (options, query) => {
    // A transaction passes its own `type` to COMMIT, and only a raw statement's result carries the tag.
    const { options: own } = query as unknown as {
      options: { completesTransaction?: boolean; type: string };
    };
    if (own.completesTransaction) own.type = 'RAW';
    const runner = query as unknown as { run: (text: string, values: unknown) => Promise<unknown> };
    const run = runner.run.bind(query);
    runner.run = async (text, values) => {
      const result = await run(text, values);
      const report = (Array.isArray(result) ? result[1] : undefined) as { command?: unknown } | undefined;
      listener(text, report?.command, options.transaction ?? undefined);
      return result;
    };
  });
}
