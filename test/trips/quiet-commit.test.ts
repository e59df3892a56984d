// Without `logging` or a query hook, the COMMIT of a whole document bypasses `sequelize.query`.
import { EmbedService } from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';

let committed = [];

@Table({ tableName: 'racks', timestamps: false })
class Rack extends Model {
  @HasMany(() => Bottle, 'rackId') declare bottles;
}

@Table({
  tableName: 'bottles',
  timestamps: false,
  hooks: {
    beforeCreate: ({ label }, { transaction }) => transaction.afterCommit(() => void committed.push(label)),
  },
})
class Bottle extends Model {
  @Column(DataType.TEXT) declare label;
}

const t = useApp({ entities: [Rack], sequelize: { pool: { max: 1 } } });
const insert = (...labels) =>
  t.get(EmbedService).insert(Rack, { bottles: labels.map((label) => ({ label })) }, ['bottles']);
const stored = async () => (await t.rows('SELECT label FROM bottles ORDER BY id')).map(({ label }) => label);

beforeEach(() => void (committed = []));

it('stores the document, and then runs its afterCommit callbacks', async () => {
  expect(await insert('a', 'b')).toMatchObject({ bottles: [{ label: 'a' }, { label: 'b' }] });
  expect([await stored(), committed]).toEqual([
    ['a', 'b'],
    ['a', 'b'],
  ]);
});

it('reports a constraint that fails at the commit, stores nothing, and goes on', async () => {
  await t.rows('ALTER TABLE bottles ADD CONSTRAINT one_label UNIQUE (label) DEFERRABLE INITIALLY DEFERRED');
  expect(await failure(insert('a', 'a'))).toMatchObject({ status: 409, code: 'unique_violation' });
  expect([await stored(), committed, await Rack.count()]).toEqual([[], [], 0]);

  await insert('a', 'b');
  expect(await stored()).toEqual(['a', 'b']);
  await t.rows('ALTER TABLE bottles DROP CONSTRAINT one_label');
});

it('writes once more if the commit loses to another transaction', async () => {
  await t.rows(`
    CREATE SEQUENCE commits;
    CREATE FUNCTION lose_once() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      IF nextval('commits') = 1 THEN RAISE serialization_failure; END IF;
      RETURN NULL;
    END $$;
    CREATE CONSTRAINT TRIGGER lose_once AFTER INSERT ON racks INITIALLY DEFERRED
      FOR EACH ROW EXECUTE FUNCTION lose_once()`);
  await insert('a', 'b');
  expect([await stored(), committed, await t.rows('SELECT last_value::int FROM commits')]).toEqual([
    ['a', 'b'],
    ['a', 'b'],
    [{ last_value: 2 }],
  ]);
  await t.rows('DROP FUNCTION lose_once CASCADE; DROP SEQUENCE commits');
});
