import { type AnyModel, ofModel } from './internals.js';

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

/** The `@ForeignKey` decorators of a model. */
export function declaredForeignKeys(
  model: AnyModel,
): { foreignKey: string; relatedClassGetter: () => object }[] {
  return (Reflect.getMetadata('sequelize:foreignKeys', model.prototype as object) ?? []) as ReturnType<
    typeof declaredForeignKeys
  >;
}

/** The indexes that a model declares, as statements that can run in a transaction. */
export function declaredIndexes(model: AnyModel): { name: string; sql: string }[] {
  const { _indexes: indexes, queryGenerator } = ofModel(model);
  return indexes.map((index) => ({
    name: index.name,
    sql: queryGenerator.addIndexQuery(model.getTableName(), { ...index, concurrently: false }),
  }));
}
