import { Embedded } from 'nestjs-sequelize-resources';
import { BelongsToMany, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { entity, keyPart, useTables } from './support.js';

const Entry = entity('entries', { shop: DataType.INTEGER, no: DataType.INTEGER });
const Note = entity('notes', { no: DataType.INTEGER });
const Label = entity('labels', {});
const Link = entity('links', { no: keyPart(), label: keyPart() });
const byNumber = { foreignKey: 'no', sourceKey: 'no', constraints: false };

@Table({ tableName: 'bills', timestamps: false })
class Bill extends Model {
  @Column(keyPart()) declare shop;
  @Column(keyPart()) declare no;
  @Embedded() @HasMany(() => Entry, byNumber) declare entries;
  @Embedded({ orphans: 'unlink' }) @HasMany(() => Note, byNumber) declare notes;
  @Embedded()
  @BelongsToMany(() => Label, { ...byNumber, through: () => Link, otherKey: 'label' })
  declare labels;
}

const t = useTables({
  served: [Bill, Entry],
  tables: `
    CREATE TABLE bills (shop int, no int, PRIMARY KEY (shop, no));
    CREATE TABLE entries (id serial PRIMARY KEY, shop int, no int); CREATE TABLE notes (id serial PRIMARY KEY, no int);
    CREATE TABLE labels (id serial PRIMARY KEY); CREATE TABLE links (no int, label int, PRIMARY KEY (no, label))`,
});

const children = async () =>
  (
    await t.stored(`SELECT ARRAY(SELECT id FROM entries ORDER BY 1) AS a, ARRAY(SELECT no FROM notes) AS b,
      ARRAY(SELECT label FROM links) AS c`)
  )[0];

describe('a source key that two parents share', () => {
  beforeEach(() =>
    t.sql(`TRUNCATE bills, entries, notes, labels, links; INSERT INTO bills VALUES (1, 7), (2, 7), (1, 8);
      INSERT INTO entries VALUES (1, 1, 7), (2, 2, 7), (3, 1, 8); INSERT INTO notes VALUES (1, 7);
      INSERT INTO labels VALUES (1); INSERT INTO links VALUES (7, 1)`),
  );

  test.each([
    ['patch', { entries: [{ id: 1 }] }, '/entries'],
    ['patch', { notes: [] }, '/notes'],
    ['patch', { labels: [] }, '/labels'],
    ['delete', undefined, ''],
  ])("keeps the other's rows from a %s of %j", async (verb, document, pointer) => {
    const { body } = await t.http(verb, '/Bill/1,7', document).expect(409);
    expect(body.errors).toMatchObject([{ code: 'other_parent', pointer }]);
    expect(await children()).toEqual([[1, 2, 3], [7], [1]]);
  });

  test('does not hold up a parent whose value is its own, or a row that is named', async () => {
    await t.http('patch', '/Bill/1,8', { entries: [] }).expect(200);
    await t.http('delete', '/entries/1').expect(204);
    expect(await children()).toEqual([[2], [7], [1]]);
  });

  test('lets go of rows that both leave out', async () => {
    await t.embed.upsertMany(
      Bill,
      [1, 2].map((shop) => ({ shop, no: 7, entries: [] })),
    );
    expect(await children()).toEqual([[3], [7], [1]]);
  });
});
