import { Exclude, Expose, Transform, Type } from 'class-transformer';
import { QueryService } from 'nestjs-sequelize-resources';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { startApp } from '../support/app.js';

const fail = () => {
  throw new Error('Not for this value.');
};
const discriminator = { property: 'kind', subTypes: [] };

async function shownOf(entity, sequelize = {}) {
  const app = await startApp({ entities: [entity], sequelize });
  try {
    await app.rows('INSERT INTO notes DEFAULT VALUES');
    return Object.keys(await app.get(QueryService).findOne(entity, 1, {}, { context: {} })).sort();
  } finally {
    await app.close();
  }
}

test('a @Transform or a @Type that throws neither hides nor shows anything', async () => {
  @Table({ tableName: 'notes', timestamps: false })
  class Note extends Model {
    @Type(fail) @Column(DataType.JSONB) body;
    @Column(DataType.TEXT) bodyKind;
    @Expose({ name: 'heading' }) @Transform(fail) @Column(DataType.TEXT) title;
    @Type(({ object }) => object.pin && Object, { discriminator }) @Column(DataType.JSONB) file;
    @Exclude() @Column(DataType.TEXT) pin;
    @Exclude({ toClassOnly: true }) @Column(DataType.TEXT) by;
    @Expose() @Transform(fail) get summary() {
      return fail();
    }
  }
  expect(await shownOf(Note)).toEqual(['body', 'bodyKind', 'by', 'file', 'id', 'title']);
});

test.each([false, true])(
  '@Exclude on a class with another model name, repositoryMode %s',
  async (repositoryMode) => {
    @Exclude()
    @Table({ tableName: 'notes', modelName: 'memo', timestamps: false })
    class Note extends Model {
      @Expose() declare id;
      @Expose() @Type(() => Object, { discriminator }) @Column(DataType.JSONB) file;
      @Expose() @Column(DataType.TEXT) fileName;
      @Column(DataType.TEXT) pin;
    }
    expect(await shownOf(Note, { repositoryMode })).toEqual(['file', 'fileName', 'id']);
  },
);
