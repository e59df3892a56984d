import { type Association, type FindOptions, type IncludeOptions, type ScopeOptions, Utils } from 'sequelize';
import { type AnyModel, ofModel } from './internals.js';
import { modelFacts } from './models.js';

/** The find options that `model.scope(names)` would read with. */
export function mergedScope(model: AnyModel, names: readonly (string | ScopeOptions)[]): FindOptions {
  return modelFacts(model.scope([...names])).defaultScope;
}

/** The includes of a scope by association name, each merged with the scope of the model that it includes. */
export function scopeIncludes(model: AnyModel, { include }: FindOptions): Map<string, IncludeOptions> {
  if (include === undefined) return new Map();
  const options = Utils.cloneDeep({ include }) as { include?: (IncludeOptions & { model: AnyModel })[] };
  ofModel(model)._conformIncludes(options, model);
  ofModel(model)._expandIncludeAll(options);
  const finder = model as unknown as { _getIncludedAssociation(target: AnyModel, as?: string): Association };
  return new Map(
    (options.include ?? []).map((entry) => {
      const association = (entry.association ??
        finder._getIncludedAssociation(entry.model, entry.as)) as Association;
      ofModel('scoped' in entry.model ? entry.model : association.target)._injectScope(entry);
      return [association.as, entry];
    }),
  );
}
