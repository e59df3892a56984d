// Every use of something that Sequelize does not document lives in this folder, so that an upgrade has one place to
// check. This file types the members that its typings leave out; each function of the other files has a test.
import type { Client } from 'pg';
import type { FindOptions, Model, ModelStatic, Sequelize, Transaction, WhereOptions } from 'sequelize';

export type AnyModel = ModelStatic<Model>;
export type AttributeValues = Record<string, unknown>;
type Accessors = Readonly<Record<string, unknown>>;

export interface QueryGenerator {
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

export interface SequelizeInternals {
  readonly options: {
    hooks: Readonly<Record<string, unknown[] | undefined>>;
    logging?: unknown;
    quoteIdentifiers?: boolean;
    autoLoadModels?: boolean;
    synchronize?: boolean;
    sync?: object;
    dialectOptions?: { prependSearchPath?: boolean };
    query?: { searchPath?: string };
    searchPath?: string;
    isolationLevel?: string;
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
  readonly association?: unknown;
  readonly where?: WhereOptions;
  readonly limit?: number;
  readonly on?: unknown;
  readonly through?: { readonly where?: unknown; readonly model?: AnyModel };
  readonly include?: readonly { required?: boolean; _pseudo?: boolean }[];
  readonly incomplete?: boolean;
}

interface InstanceInternals {
  dataValues: AttributeValues;
  _previousDataValues: AttributeValues;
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
  readonly id: string;
  readonly options: { readonly isolationLevel?: string | null | undefined };
  readonly connection: Client & { uuid?: string };
  finished?: string | undefined;
  readonly _afterCommitHooks: Parameters<Transaction['afterCommit']>[0][];
  forceCleanup: () => Promise<void>;
}

export const ofModel = (model: AnyModel) => model as unknown as ModelInternals;
export const ofSequelize = (sequelize: Sequelize) => sequelize as unknown as SequelizeInternals;
export const ofInstance = (instance: Model) => instance as unknown as InstanceInternals;
export const ofTransaction = (transaction: Transaction) => transaction as unknown as TransactionInternals;
