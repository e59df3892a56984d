import { type FindOptions, Utils, type WhereOptions } from 'sequelize';
import { type AnyModel, ofModel, type QueryGenerator } from './internals.js';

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
