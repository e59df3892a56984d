import type { AnyModel } from './internals.js';

interface UniqueKey {
  readonly name: string;
  readonly fields: readonly (string | { name?: string; attribute?: string })[];
  readonly msg?: string | null;
}

/** The messages that a model gives its unique attributes and indexes. */
export function uniqueMessages(model: AnyModel): { name: string; columns: string[]; message: string }[] {
  const { uniqueKeys } = model as unknown as { uniqueKeys: Record<string, UniqueKey> };
  return [...Object.values(uniqueKeys), ...((model.options.indexes ?? []) as readonly UniqueKey[])].flatMap(
    ({ name, fields = [], msg }) => {
      const columns = fields.map((field) =>
        typeof field === 'string' ? field : (field.name ?? field.attribute ?? ''),
      );
      return msg ? { name, columns, message: msg } : [];
    },
  );
}
