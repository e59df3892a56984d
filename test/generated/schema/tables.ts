/* A schema's tables in plain SQL, so that neither Sequelize nor the package stands between the test and the rows. */

/** Where each generated key starts, above every key that rows are loaded with. */
const firstGeneratedKey = 100;

const column = (entity, name) => `"${entity.prefix}${name}"`;
const columns = (entity, names) => names.map((name) => column(entity, name)).join(', ');

export const defaults = { amount: 7, version: 0 };

export async function createTables(client, schema) {
  await client.query(
    ['DROP SCHEMA public CASCADE', 'CREATE SCHEMA public']
      .concat(schema.map(createTable), schema.flatMap(addConstraints))
      .join(';\n'),
  );
}

function createTable(entity) {
  const isRequired = (name) => entity.foreignKeys.some((key) => key.column === name && key.required);
  const definitions = Object.entries(entity.columns).map(([name, type]) =>
    [
      column(entity, name),
      type,
      name in defaults ? `DEFAULT ${defaults[name]}` : '',
      isRequired(name) ? 'NOT NULL' : '',
      name === 'ref' ? 'UNIQUE' : '',
    ].join(' '),
  );
  return `CREATE TABLE "${entity.name}" (${definitions.join(', ')}, PRIMARY KEY (${columns(entity, entity.key)}))`;
}

function addConstraints(entity) {
  const foreignKeys = entity.foreignKeys
    .filter(({ onDelete }) => onDelete)
    .map(
      ({ column: name, target, targetKey, onDelete }) =>
        `ALTER TABLE "${entity.name}" ADD FOREIGN KEY (${column(entity, name)})
         REFERENCES "${target.name}" (${column(target, targetKey)}) ON DELETE ${onDelete} ON UPDATE CASCADE`,
    );
  const uniques = entity.uniques.map((unique) => {
    const conditions = Object.entries(unique.where).map(
      ([name, text]) => `${column(entity, name)} = '${text}'`,
    );
    if (entity.paranoid) conditions.push(`${column(entity, 'deletedAt')} IS NULL`);
    return `CREATE UNIQUE INDEX ON "${entity.name}" (${columns(entity, unique.columns)})
            WHERE ${conditions.join(' AND ') || 'true'}`;
  });
  return [...foreignKeys, ...uniques];
}

/** Replaces all rows. One statement takes all tables, since their foreign keys may form a ring. */
export async function loadRows(client, schema, tables) {
  const together = (statements) =>
    `WITH ${statements.map((text, index) => `step${index} AS (${text})`).join(', ')} SELECT`;
  const literal = (value) => (value === null ? 'NULL' : client.escapeLiteral(String(value)));
  const insert = (entity) => {
    const names = Object.keys(entity.columns);
    const rows = tables[entity.name].map((row) => `(${names.map((name) => literal(row[name]))})`);
    return `INSERT INTO "${entity.name}" (${columns(entity, names)}) VALUES ${rows}`;
  };
  const restartKeys = (entity) =>
    `SELECT setval(pg_get_serial_sequence('"${entity.name}"', '${entity.prefix}id'), ${firstGeneratedKey})`;
  const filled = schema.filter(({ name }) => tables[name].length > 0);
  await client.query(
    [
      together(schema.map(({ name }) => `DELETE FROM "${name}"`)),
      ...(filled.length > 0 ? [together(filled.map(insert))] : []),
      ...schema.filter((entity) => entity.columns.id).map(restartKeys),
    ].join(';\n'),
  );
}

/** All rows, by entity name. JSON and long numbers come as text, to keep their digits. `xmin` changes whenever a row is written. */
export async function readRows(client, schema) {
  const select = (entity) => {
    const list = Object.entries(entity.columns).map(
      ([name, type]) =>
        `${column(entity, name)}${/^(jsonb|bigint|numeric)/.test(type) ? '::text' : ''} AS "${name}"`,
    );
    return `(SELECT coalesce(json_agg(row), '[]') FROM (
      SELECT ${list}, xmin::text FROM "${entity.name}" ORDER BY ${columns(entity, entity.key)}) row) AS "${entity.name}"`;
  };
  return (await client.query(`SELECT ${schema.map(select)}`)).rows[0];
}
