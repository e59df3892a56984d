import { QueryService } from 'nestjs-sequelize-resources';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';
import { ids } from './blog.js';

@Table({ timestamps: false })
class Member extends Model {
  @Column({ type: DataType.STRING, unique: true }) declare login;
  @Column(DataType.INTEGER) declare rank;
}

const t = useApp({ entities: [Member] });
const page = (query) => t.get(QueryService).paginate(Member, query);
beforeEach(() => Member.bulkCreate(['c', 'a', null, 'b', null].map((login) => ({ login, rank: 1 }))));

test('a position needs no key when its values are unique', async () => {
  const { nodes, pageInfo } = await page({ sort: ['login'], after: { login: 'a' } });
  expect([ids(nodes), pageInfo.hasPreviousPage]).toEqual([[4, 1, 3, 5], true]);
  expect(
    ids((await page({ sort: ['rank', '-login'], last: 2, before: { rank: 1, login: 'b' } })).nodes),
  ).toEqual([5, 1]);
});

test.each([{ login: null }, { rank: 1 }])('%j may fit several rows, so it needs the key', async (after) => {
  expect((await failure(page({ sort: Object.keys(after), after }))).message).toMatch(/needs "id"/);
});
