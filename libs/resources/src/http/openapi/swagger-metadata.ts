import type { Type } from '@nestjs/common';
import type { JsonSchema } from './json-schema.js';

// @nestjs/swagger is optional, so its metadata is written without importing it. Only this file knows the keys.
const OPERATION = 'swagger/apiOperation';
const PARAMETERS = 'swagger/apiParameters';
const RESPONSES = 'swagger/apiResponse';
const EXTRA_MODELS = 'swagger/apiExtraModels';
const SCHEMA = 'swagger/apiSchema';
const EXTENSIONS = 'swagger/apiExtension';
const PROPERTIES = 'swagger/apiModelPropertiesArray';

export interface Parameter {
  readonly in: 'path' | 'query' | 'header' | 'body';
  readonly name?: string;
  readonly [keyword: string]: unknown;
}

export interface Operation {
  readonly summary: string;
  readonly parameters: readonly Parameter[];
  readonly responses: Readonly<Record<string, object>>;
  /** The classes of the named schemas that it refers to. */
  readonly models: readonly Type[];
}

/** Drops what was written to describe another route. Security requirements and tags stay. */
export function forgetOperation(handler: object): void {
  for (const key of [OPERATION, PARAMETERS, RESPONSES]) Reflect.deleteMetadata(key, handler);
}

/** Fills in what the application's own Swagger decorators left open. `suffix` keeps a chosen operation id unique. */
export function addDocs(handler: object, operation: Operation, suffix: string): void {
  const own = <Value>(key: string) => Reflect.getMetadata(key, handler) as Value | undefined;
  const parameters = own<Parameter[]>(PARAMETERS) ?? [];
  const isOpen = (ours: Parameter) =>
    !parameters.some((theirs) => theirs.in === ours.in && (ours.in === 'body' || theirs.name === ours.name));
  const ourBody = operation.parameters.find((ours) => ours.in === 'body');
  // An `ApiBody` that names no type has Swagger's default, String. To give examples it must also have a `schema`.
  const withOurSchema = ({ schema, ...theirs }: Parameter) => {
    const isUntyped =
      theirs.in === 'body' && theirs.type === String && Object.keys(schema ?? {}).length === 0;
    return isUntyped ? { ...ourBody, ...theirs } : { ...theirs, ...(schema !== undefined && { schema }) };
  };
  const described = own<{ summary?: string; operationId?: string }>(OPERATION);

  const metadata = {
    [OPERATION]: {
      ...described,
      summary: described?.summary || operation.summary,
      ...(described?.operationId && { operationId: described.operationId + suffix }),
    },
    [PARAMETERS]: [...operation.parameters.filter(isOpen), ...parameters.map(withOurSchema)],
    [RESPONSES]: { ...operation.responses, ...own<object>(RESPONSES) },
    [EXTRA_MODELS]: [...operation.models, ...(own<Type[]>(EXTRA_MODELS) ?? [])],
  };
  for (const [key, value] of Object.entries(metadata)) Reflect.defineMetadata(key, value, handler);
}

/** A class that Swagger lists under `components.schemas` as exactly this schema. */
export function schemaModel(name: string, schema: JsonSchema): Type {
  // Swagger takes a class that is named "type" for a function that gives the class, and calls it.
  const model = function (): unknown {
    return model;
  };
  // Every version of Swagger reads these two. Only recent ones take a whole schema from `ApiSchema`.
  Object.defineProperty(model, 'name', { value: name });
  Reflect.defineMetadata(EXTENSIONS, schema, model);
  return model as unknown as Type;
}

/** The name under which Swagger lists a class, if the class describes its properties to Swagger. */
export function documentedName(type: Type): string | undefined {
  const isDocumented =
    Reflect.hasMetadata(PROPERTIES, type.prototype as object) || '_OPENAPI_METADATA_FACTORY' in type;
  const schemas = Reflect.getOwnMetadata(SCHEMA, type) as { name?: string }[] | undefined;
  return isDocumented ? (schemas?.at(-1)?.name ?? type.name) : undefined;
}
