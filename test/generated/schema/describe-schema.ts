const brief = (value) => JSON.stringify(value).replaceAll('"', '');

/** A schema in a few lines, for the report of a failure. */
export function describeSchema(schema) {
  return schema.flatMap(describeEntity).join('\n');
}

function describeEntity({ name, key, paranoid, versioned, tenancy, foreignKeys, relations, ...more }) {
  const traits = [paranoid && 'paranoid', versioned && 'versioned', tenancy, ...(more.traits ?? [])].filter(
    Boolean,
  );
  return [
    `${name} (${key.join(', ')}) ${traits.join(' ')}`,
    ...(more.controllers ?? []).slice(1).map(({ path, options }) => `  /${path} ${brief(options)}`),
    ...foreignKeys.map(
      ({ column, target, targetKey, required, onDelete }) =>
        `  ${column} -> ${target.name}.${targetKey} ${required ? 'NOT NULL ' : ''}${onDelete ?? 'no constraint'}`,
    ),
    ...relations.map(
      ({ name, target, through, toSource, foreignKey, scope, embedded }) =>
        `  ${name}: ${target.name} by ${through ? `${through.name}.${toSource}` : foreignKey.column}` +
        ` ${brief(scope)} ${embedded ? `embedded ${brief(embedded)}` : ''}`,
    ),
  ];
}
