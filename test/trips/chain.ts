import { Controller } from '@nestjs/common';
import { CrudController, Embedded, EmbedService, Resource } from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model } from 'sequelize-typescript';
import { table, times } from '../embed/support.js';
import { useCountedApp } from '../support/trips.js';

/** An application whose entities form a chain: a row of `level0` embeds rows of `level1`, and so on. */
export function useChain({
  depth,
  key = { type: DataType.INTEGER, autoIncrement: true },
  keyDefault,
  policy,
  ...options
}) {
  const levels = times(depth, (level) =>
    Object.defineProperty(class extends Model {}, 'name', { value: `Level${level}` }),
  );
  levels.forEach((model, level) => {
    Column({ ...key, primaryKey: true })(model.prototype, 'id');
    Column(DataType.TEXT)(model.prototype, 'name');
    if (level > 0) Column({ type: key.type, allowNull: false })(model.prototype, 'parentId');
    if (level < depth - 1) {
      HasMany(() => levels[level + 1], 'parentId')(model.prototype, 'children');
      Embedded()(model.prototype, 'children');
    }
    if (policy) Resource({ policy })(model);
    const afterSync = () =>
      model.sequelize.query(`ALTER TABLE level${level} ALTER id SET DEFAULT ${keyDefault}`);
    table(`level${level}`, keyDefault && { hooks: { afterSync } })(model);
  });
  @Controller('rows')
  class Rows extends CrudController(levels[0]) {}

  const t = useCountedApp({ entities: levels, controllers: [Rows], ...options });
  beforeAll(() => void (t.embed = t.get(EmbedService)));
  afterEach(() => levels.forEach((model) => (model.options.hooks = {})));

  t.levels = levels;
  t.Root = levels[0];
  t.sql = (text) => t.sequelize.query(text);
  t.trigger = (when, body) =>
    t.sql(`CREATE OR REPLACE FUNCTION act() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; END $$;
    CREATE OR REPLACE TRIGGER act ${when} FOR EACH ROW EXECUTE FUNCTION act()`);
  /** A document that has `width` children under each row. */
  t.document = (name, width, level = 0) => ({
    name,
    ...(level < depth - 1 && {
      children: times(width, (index) => t.document(`${name}.${index}`, width, level + 1)),
    }),
  });
  /** Each stored row as the names on the way to it, by plain SQL. */
  t.paths = async () => {
    const selects = times(depth, (last) => {
      const joins = times(
        last,
        (level) => `JOIN level${level + 1} ON level${level + 1}."parentId" = level${level}.id`,
      );
      const names = times(last + 1, (level) => `level${level}.name`);
      return `SELECT concat_ws('/', ${names.join()}) AS path FROM level0 ${joins.join(' ')}`;
    });
    return (await t.rows(selects.join(' UNION ALL '))).map(({ path }) => path).sort();
  };
  return t;
}

/** What `paths()` gives for a stored document. */
export function pathsOf({ name, children = [] }) {
  return [name, ...children.flatMap(pathsOf).map((path) => `${name}/${path}`)].sort();
}

/** At every level: renames the first child, drops the others with all beneath them, and adds a branch. */
export function edited(t, row, level = 0) {
  const { children, ...own } = row;
  if (!children) return { ...own, name: `${row.name}'` };
  return {
    ...own,
    name: `${row.name}'`,
    children: [edited(t, children[0], level + 1), t.document('new', 2, level + 1)],
  };
}
