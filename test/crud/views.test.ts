import { Searchable, SearchService, View } from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model, PrimaryKey, Table } from 'sequelize-typescript';
import { link, platforms, pluck, useHttp } from './http.js';
import { controllerOf } from './shop.js';

describe.each(platforms)('%s', (_, setup) => {
  @Searchable({ fields: { title: 'A', plot: 'B' } })
  @Table({ tableName: 'films', timestamps: false })
  class Film extends Model {
    @Column(DataType.TEXT) title;
    @Column(DataType.TEXT) plot;
  }
  @Table({ tableName: 'studios', timestamps: false })
  class Studio extends Model {
    @HasMany(() => Film, 'studioId') films;
  }
  @View({ sql: 'SELECT "studioId" AS id, count(*)::int AS films FROM films GROUP BY 1' })
  @Table({ tableName: 'outputs', timestamps: false })
  class Output extends Model {
    @PrimaryKey @Column(DataType.INTEGER) id;
    @Column(DataType.INTEGER) films;
  }

  const http = useHttp({
    ...setup(),
    keepRows: true,
    entities: [Studio, Output],
    controllers: [
      controllerOf('films', Film),
      controllerOf('admin', Film, { dialect: 'react-admin' }),
      controllerOf('studios', Studio, { associations: ['films'] }),
      controllerOf('outputs', Output),
    ],
  });
  const ids = async (url) => pluck(await http.get(url).expect(200));

  beforeAll(async () => {
    await http.rows(`INSERT INTO studios VALUES (1), (2);
      INSERT INTO films (title, plot, "studioId") VALUES ('Harbour', 'A river', 1), ('River', '', 2), ('Hill', '', 1)`);
    await http.app.get(SearchService).refresh(Film);
  });

  test('q searches, best match first, together with the rest of the grammar', async () => {
    const page = await http.get('/films?q=rivers&limit=1');
    expect([pluck(page), page.headers['content-range']]).toEqual([[2], 'items 0-0/2']);
    expect(await ids(link(page, 'next'))).toEqual([1]);
    expect(await ids(link(await http.get('/films?q=river&limit=1&cursor='), 'next'))).toEqual([1]);
    expect(await ids('/films?q=river&sort=id')).toEqual([1, 2]);
    expect(await ids('/films?q=')).toEqual([1, 2, 3]);
    expect(await ids('/studios/1/films?q=river')).toEqual([1]);
    expect(await ids('/admin?filter={"q":"hill"}')).toEqual([3]);
    expect((await http.get('/films/meta?q=river')).body.count).toBe(2);
  });

  test('a view has read routes only', async () => {
    expect(await ids('/outputs?filter[films][gt]=1')).toEqual([1]);
    expect((await http.get('/outputs/2')).body).toEqual({ id: 2, films: 1 });
    await http.post('/outputs', {}).expect(404);
    for (const verb of ['put', 'patch', 'delete']) await http[verb]('/outputs/1', {}).expect(404);
  });
});
