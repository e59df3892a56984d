import { errorCodes } from '../../errors/error-codes.js';
import { type JsonSchema, listOf, objectOf } from './json-schema.js';

const text = { type: 'string' };
const integer = { type: 'integer' };
const flags = (...names: string[]) => Object.fromEntries(names.map((name) => [name, { type: 'boolean' }]));

const field = {
  key: text,
  label: text,
  dataType: text,
  ...flags(
    'primaryKey',
    'required',
    'nullable',
    'autoIncrement',
    'visible',
    'writable',
    'filterable',
    'sortable',
  ),
};

/** The schemas that are the same for every controller, by name. */
export const sharedSchemas = {
  ResourceProblem: objectOf({
    status: integer,
    title: text,
    detail: text,
    code: { ...text, enum: Object.keys(errorCodes) },
    errors: listOf(objectOf({ pointer: text, code: text, message: text })),
  }),
  ResourceMeta: objectOf({
    fields: listOf(objectOf({ ...field, values: listOf(text), maxLength: integer }, Object.keys(field))),
    relations: listOf(
      objectOf({ key: text, label: text, entity: text, ...flags('many', 'includable', 'embedded') }),
    ),
    count: integer,
  }),
} satisfies Record<string, JsonSchema>;
