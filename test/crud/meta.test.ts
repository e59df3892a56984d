import { ForbiddenException } from '@nestjs/common';
import { Resource } from 'nestjs-sequelize-resources';
import { BeforeFind, Column, DataType, Model, Table } from 'sequelize-typescript';
import { useHttp } from './http.js';
import { controllerOf } from './shop.js';

function scope({ tags = [] }, action) {
  if (action !== 'read' && tags.includes('banned')) throw new ForbiddenException();
  return action === 'read' || tags.includes(action);
}

@Resource({ policy: { scope, assign: ({ tenant }) => ({ tenant }) } })
@Table({ timestamps: false, scopes: { open: { attributes: { exclude: ['ceiling'] } } } })
class Notice extends Model {
  @Column({ type: DataType.TEXT, allowNull: false }) declare text;
  @Column({ type: DataType.TEXT, allowNull: false }) declare tenant;
  @Column(DataType.INTEGER) declare ceiling;

  @BeforeFind static hide(options) {
    if (options.context?.tags?.includes('guest')) options.attributes = { exclude: ['text'] };
  }
}

const http = useHttp({
  entities: [Notice],
  controllers: [
    controllerOf('notices', Notice),
    controllerOf('open', Notice, { scope: 'open' }),
    controllerOf('board', Notice, { routes: { create: false, update: false } }),
  ],
});

test.each([
  ['notices', 'reader', 'writable', []],
  ['notices', 'banned', 'writable', []],
  ['notices', 'update', 'writable', ['text', 'ceiling']],
  ['notices', 'update', 'required', []],
  ['notices', 'create', 'required', ['text']],
  ['board', 'create,update', 'writable', []],
  ['open', 'reader', 'visible', ['id', 'text', 'tenant']],
  ['notices', 'guest', 'filterable', ['id', 'tenant', 'ceiling']],
])('/%s/meta tells %s what is %s', async (path, tags, flag, keys) => {
  const { body } = await http.get(`/${path}/meta`).set('x-tags', tags).expect(200);
  expect(body.fields.filter((field) => field[flag]).map(({ key }) => key)).toEqual(keys);
});
