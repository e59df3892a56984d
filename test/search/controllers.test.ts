import { Controller } from '@nestjs/common';
import {
  CrudController,
  Field,
  Resource,
  Searchable,
  SearchService,
  SerializerService,
} from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { pluck, useHttp } from '../crud/http.js';
import { controllerOf } from '../crud/shop.js';

@Table({ tableName: 'actors', timestamps: false })
class Actor extends Model {
  @Column(DataType.TEXT) declare name;
}

@Searchable({ fields: { title: 'A', plot: 'B', memo: 'C', code: 'C', 'actors.name': 'C' } })
@Resource({ schemas: { default: { computed: { code: () => '***' } } } })
@Table({ tableName: 'films', timestamps: false, scopes: { teaser: { attributes: { exclude: ['plot'] } } } })
class Film extends Model {
  @Column(DataType.TEXT) declare title;
  @Column(DataType.TEXT) declare plot;
  @Column(DataType.TEXT) declare code;
  @Field({ tags: ['admin'] }) @Column(DataType.TEXT) declare memo;
  @HasMany(() => Actor, 'filmId') declare actors;
}

const options = { include: ['actors'], routes: { export: true, aggregate: true } };

@Controller('harbours')
class Harbours extends CrudController(Film, options) {
  beforeList(query) {
    return { ...query, search: 'harbour' };
  }
}

const http = useHttp({
  entities: [Film],
  controllers: [
    Harbours,
    controllerOf('films', Film, options),
    controllerOf('alone', Film, { ...options, include: [] }),
    controllerOf('titles', Film, { ...options, fields: ['title'] }),
    controllerOf('teasers', Film, { ...options, scope: 'teaser' }),
  ],
  keepRows: true,
});
const search = () => http.app.get(SearchService);

beforeAll(async () => {
  const harbour = {
    title: 'Harbour',
    plot: 'smugglers',
    memo: 'flop',
    code: 'zebra',
    actors: [{ name: 'Crowe' }, { name: 'Hunt' }],
  };
  await Film.bulkCreate([harbour, { title: 'Desert', actors: [{ name: 'Hunt' }] }], { include: ['actors'] });
  await search().refresh(Film);
});

test.each([
  ['films', 'crowe', [1]],
  ['films', 'smugglers', [1]],
  ['films', 'hunt', [1, 2]],
  ['alone', 'harbour', [1]],
  ['alone', 'crowe', []],
  ['alone', 'harbour -crowe', [1]],
  ['titles', 'smugglers', []],
  ['teasers', 'smugglers', []],
  ['teasers', 'crowe', [1]],
])('every read of /%s searches only what it shows: %s', async (path, words, ids) => {
  const get = (route, more = '') => http.get(`/${path}${route}?q=${words}${more}`).expect(200);
  expect(pluck(await get(''))).toEqual(ids);
  expect((await get('/meta')).body.count).toBe(ids.length);
  expect((await get('/export', '&fields=id')).text.split('\r\n').slice(1, -1).map(Number)).toEqual(ids);
  expect(pluck(await get('/aggregate', '&groupBy=id'))).toEqual(ids);
});

test('totals cover the rows that a search finds, whether the URL or a hook asks for it', async () => {
  const totals = 'aggregates[films][count]=true&aggregates[actors][count]=actors';
  for (const path of [
    '/films/aggregate?q=harbour&',
    '/harbours/aggregate?',
    '/films/aggregate?q=hunt&filter[id]=1&',
  ])
    expect((await http.get(path + totals)).body).toEqual([{ films: 1, actors: 2 }]);
});

test("a service's search passes over what its scope leaves out", async () => {
  expect(await search().search(Film, 'smugglers', { scope: 'teaser' }, { context: {} })).toEqual([]);
  expect(await search().search(Film, 'smugglers', { scope: 'teaser' })).toHaveLength(1);
});

describe.each([true, false])('a highlight, with plain: %s,', (plain) => {
  const serialized = async (words, readBy, sentTo) => {
    const rows = await search().search(
      Film,
      words,
      {},
      { context: { tags: readBy }, highlight: true, plain },
    );
    return http.app.get(SerializerService).serialize(rows, Film, { tags: sentTo })[0];
  };

  test('is kept by the serializer', async () => {
    expect((await serialized('harbour', [], [])).highlight).toBe('<mark>Harbour</mark>');
    expect((await serialized('flop', ['admin'], ['admin'])).highlight).toBe('<mark>flop</mark>');
  });

  test('shows nothing that its reader cannot see', async () => {
    expect(await serialized('flop', ['admin'], [])).not.toHaveProperty('highlight');
    expect((await serialized('zebra', [], [])).highlight).toBeNull();
  });
});
