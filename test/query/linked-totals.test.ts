import { Field, QueryService, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, BelongsToMany, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { problem, useHttp } from '../crud/http.js';
import { controllerOf } from '../crud/shop.js';
import { failure } from '../support/app.js';

@Table({ tableName: 'shelves', timestamps: false })
class Shelf extends Model {
  @Column(DataType.TEXT) declare name;
}

@Resource({ policy: { scope: () => ({ secret: false }) } })
@Table({ tableName: 'tags', timestamps: false })
class Tag extends Model {
  @Column(DataType.TEXT) declare name;
  @Column(DataType.TEXT) declare kind;
  @Column(DataType.BOOLEAN) declare secret;
  @BelongsTo(() => Shelf, 'shelfId') declare shelf;
}

@Table({ tableName: 'taggings', timestamps: false, defaultScope: { where: { live: true } } })
class Tagging extends Model {
  @Field({ as: 'score', format: (weight) => weight * 10 }) @Column(DataType.INTEGER) declare weight;
  @Field({ tags: ['admin'] }) @Column(DataType.INTEGER) declare fee;
  @Column(DataType.BOOLEAN) declare live;
}

@Table({ tableName: 'notes', timestamps: false })
class Note extends Model {
  @Column(DataType.INTEGER) declare likes;
  @Column({ type: DataType.REAL, defaultValue: 0.1 }) declare share;
}

@Table({ tableName: 'posts', timestamps: false })
class Post extends Model {
  @Field({ as: 'stars' }) @Column(DataType.INTEGER) declare rating;
  @Column(DataType.REAL) declare size;
  @Column('INTERVAL') declare span;
  @Column(DataType.DATE) declare at;
  @HasMany(() => Note, 'postId') declare notes;
  @BelongsToMany(() => Tag, () => Tagging, 'postId', 'tagId') declare tags;
}

const routes = { aggregate: true };
const http = useHttp({
  entities: [Post],
  controllers: [
    controllerOf('posts', Post, { include: ['tags'], routes }),
    controllerOf('bare', Post, { routes }),
  ],
  keepRows: true,
});
const asCaller = { context: {} };
const query = () => http.app.get(QueryService);
const totals = (asked) => query().aggregate(Post, asked, asCaller);

beforeAll(() =>
  http.rows(`
    INSERT INTO shelves (name) VALUES ('top'), ('low');
    INSERT INTO tags (name, kind, secret, "shelfId")
      SELECT 'tag' || n, (ARRAY['a', 'b', NULL])[n % 3 + 1], n = 4, nullif(n % 3, 1) / 2 + 1 FROM generate_series(1, 7) n;
    INSERT INTO posts (rating, size, span, at)
      SELECT n % 4, CASE n WHEN 1 THEN 16777216 ELSE 1 END, nullif(n % 5, 0) * interval '1 day 90 minutes', '2024-06-30 22:30Z'
      FROM generate_series(1, 21) n;
    INSERT INTO notes ("postId", likes) SELECT n % 13 + 1, n FROM generate_series(1, 30) n;
    INSERT INTO taggings ("postId", "tagId", weight, fee, live)
      SELECT p, t, p + t, 1, (p + t) % 5 > 0 FROM generate_series(1, 18) p, generate_series(1, 7) t WHERE (p * 3 + t * t) % 7 < 4;
    CREATE VIEW seen AS SELECT l."postId", l.weight, t.* FROM taggings l JOIN tags t ON t.id = l."tagId" WHERE l.live AND NOT t.secret`),
);

describe('a join column', () => {
  test('is totalled over the links that the caller sees', async () => {
    const aggregates = {
      sum: { sum: 'tags.Tagging.weight' },
      most: { max: 'tags.Tagging.weight', filter: { kind: 'a' } },
      links: { count: 'tags' },
    };
    const select = `coalesce(sum(weight), 0)::int AS sum, max(weight) FILTER (WHERE kind = 'a') AS most, count(weight)::int AS links
      FROM posts p LEFT JOIN seen ON "postId" = p.id`;
    expect(await totals({ groupBy: { rating: 'rating' }, aggregates })).toEqual(
      await http.rows(`SELECT rating, ${select} GROUP BY 1 ORDER BY 1`),
    );
    expect(await query().find(Post, { fields: ['id'], aggregates, sort: ['-sum'] }, asCaller)).toEqual(
      await http.rows(`SELECT p.id, ${select} GROUP BY 1 ORDER BY 2 DESC, 1`),
    );
  });

  test('has its public name, its format and its tags over HTTP', async () => {
    const sumOf = (name, path = 'posts') =>
      http.get(`/${path}/aggregate?aggregates[n][sum]=tags.Tagging.${name}`);
    expect((await sumOf('score')).body).toEqual(
      await http.rows('SELECT sum(weight)::int * 10 AS n FROM seen'),
    );
    expect((await sumOf('fee').set('x-tags', 'admin')).body).toEqual(
      await http.rows('SELECT count(*)::int AS n FROM seen'),
    );
    for (const refused of [sumOf('weight'), sumOf('fee'), sumOf('score', 'bare')])
      expect(problem(await refused)).toEqual([400, 'invalid_query', '/aggregates/n/sum']);
  });
});

describe('a group through a many-to-many', () => {
  const aggregates = { posts: { count: true }, stars: { sum: 'rating' }, likes: { sum: 'notes.likes' } };

  test.each([
    ['tags.name', 's.name'],
    ['tags.kind', 's.kind'],
    ['tags.Tagging.weight', 's.weight'],
    ['tags.shelf.name', '(SELECT name FROM shelves WHERE id = "shelfId")'],
  ])('%s holds each root once, and null those without a value', async (key, column) => {
    expect(await totals({ groupBy: { key }, aggregates })).toEqual(
      await http.rows(`
        SELECT key, count(*)::int AS posts, sum(rating)::int AS stars,
          coalesce(sum((SELECT sum(likes) FROM notes WHERE "postId" = members.id)), 0)::int AS likes
        FROM (SELECT DISTINCT p.id, rating, ${column} AS key FROM posts p LEFT JOIN seen s ON "postId" = p.id) members
        GROUP BY 1 ORDER BY 1`),
    );
  });

  test('shares its rows with other groups and aggregates through the same list', async () => {
    const asked = {
      filter: { rating: { gt: 0 } },
      groupBy: { kind: 'tags.kind', name: 'tags.name', rating: 'rating' },
      aggregates: { weight: { sum: 'tags.Tagging.weight' }, links: { count: 'tags' } },
    };
    expect(await totals(asked)).toEqual(
      await http.rows(`
        SELECT kind, name, rating, coalesce(sum(weight), 0)::int AS weight, count(weight)::int AS links
        FROM posts p LEFT JOIN seen ON "postId" = p.id WHERE rating > 0 GROUP BY 1, 2, 3 ORDER BY 1, 2, 3`),
    );
  });
});

test('the sum of a real column loses no rows, and no digits are made up', async () => {
  expect(await totals({ aggregates: { size: { sum: 'size' } } })).toEqual([{ size: 16777216 + 20 }]);
  const aggregates = { share: { sum: 'notes.share', filter: { id: 1 } } };
  expect(await query().findOne(Post, 2, { fields: ['id'], aggregates })).toEqual({ id: 2, share: 0.1 });
});

test('intervals are totalled, and those of no rows are zero', async () => {
  const aggregates = { sum: { sum: 'span' }, avg: { avg: 'span' }, max: { max: 'span' } };
  const shown = (rows) => rows.map((row) => JSON.stringify(row));
  expect(
    shown(await totals({ groupBy: { id: 'id' }, aggregates, having: { sum: { lt: '3 days' } } })),
  ).toEqual(
    shown(
      await http.rows(`SELECT id, coalesce(sum(span), '0') AS sum, avg(span), max(span) FROM posts
        GROUP BY 1 HAVING coalesce(sum(span), '0') < '3 days' ORDER BY 1`),
    ),
  );
  const [{ sum }] = (await http.get('/posts/aggregate?aggregates[sum][sum]=span')).body;
  expect(await http.rows(`SELECT sum(span) = '${sum}' AS same FROM posts`)).toEqual([{ same: true }]);
});

test.each([
  ['CET', '2024-07-01', '22:00'],
  ['cet', '2024-07-01', '22:00'],
  ['WET', '2024-06-30', '22:00'],
  ['IST', '2024-07-01', '22:30'],
  ['JST', '2024-07-01', '22:00'],
  ['EST', '2024-06-30', '22:00'],
])('%s is the zone of that name, with its summer time', async (timeZone, day, hour) => {
  const groupBy = { day: { field: 'at', by: 'day', timeZone }, hour: { field: 'at', by: 'hour', timeZone } };
  expect(await totals({ groupBy })).toEqual([{ day, hour: new Date(`2024-06-30T${hour}Z`) }]);
});

test('an abbreviation that would be taken for another zone is refused', async () => {
  expect(
    await failure(totals({ groupBy: { day: { field: 'at', by: 'day', timeZone: 'BST' } } })),
  ).toMatchObject({
    errors: [{ pointer: '/groupBy/day/timeZone' }],
  });
});

test.each([
  'groupBy=rating',
  'aggregates[n][sum]=rating',
  'groupBy=id&aggregates[n][count]=true&filter[rating]=1',
])('a URL has only public names: %s', async (asked) => {
  await http.get(`/posts/aggregate?${asked.replace('rating', 'stars')}`).expect(200);
  await http.get(`/posts/aggregate?${asked}`).expect(400);
});
