import { Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, Model, Table } from 'sequelize-typescript';
import { useHttp } from './http.js';
import { controllerOf } from './shop.js';

@Table({ tableName: 'owners', timestamps: false })
class Owner extends Model {}

@Resource({ policy: { scope: () => true, assign: () => ({ ownerId: 1 }) } })
@Table({ tableName: 'notes', timestamps: false })
class Note extends Model {
  @Column(DataType.INTEGER) ownerId;
  @BelongsTo(() => Owner, 'ownerId') owner;
}

const http = useHttp({
  entities: [Note],
  controllers: [controllerOf('notes', Note, { associations: true })],
});

test('setting a relation that a policy assigns answers with the row that it still holds', async () => {
  await http.rows('INSERT INTO owners VALUES (1), (2); INSERT INTO notes VALUES (1, 1)');
  await http.put('/notes/1/owner', { id: 2 }).expect(200, { id: 1 });
  expect(await http.column('SELECT "ownerId" FROM notes')).toEqual([1]);
});
