// A policy that turns a caller away in `scope` need not think of them in `assign`.
import { Embedded, Resource } from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model } from 'sequelize-typescript';
import { failure, table, useEmbed } from '../embed/support.js';

@Resource({
  policy: {
    scope: ({ user }, action) => action === 'read' || user !== undefined,
    assign: ({ user }) => ({ author: (user as { name: string }).name }),
  },
})
@table('tasks')
class Task extends Model {
  @Column(DataType.TEXT) declare title;
  @Column(DataType.TEXT) declare author;
}

@Resource({
  policy: {
    scope: ({ teamId }) => (teamId === undefined ? false : { teamId }),
    assign: ({ teamId }) => ({ teamId }),
  },
})
@table('projects')
class Project extends Model {
  @Column(DataType.INTEGER) declare teamId;
  @Embedded() @HasMany(() => Task, 'projectId') declare tasks;
}

const t = useEmbed([Project]);
const stored = () => t.table('tasks', 'id', 'title', 'author');
const write = (method, tasks, context) =>
  t.embed[method](Project, { ...(method !== 'insert' && { id: 1 }), tasks }, undefined, { context });

beforeEach(() => t.embed.insert(Project, { teamId: 1, tasks: [{ title: 'a', author: 'ann' }] }));

describe.each([
  ['no team, who cannot see the project', {}, 404],
  ['no user', { teamId: 1 }, 403],
])('a caller with %s', (_, context, status) => {
  test.each([
    ['insert', [{ title: 'x' }]],
    ['update', [{ id: 1, title: 'x' }]],
    ['upsert', [{ id: 1 }, { title: 'x' }]],
  ])('is refused the %s of %j', async (method, tasks) => {
    expect(await failure(write(method, tasks, context))).toMatchObject({
      status: method === 'insert' ? 403 : status,
    });
    expect(await stored()).toEqual([[1, 'a', 'ann']]);
  });
});

test('a failing assign still stops a write that scope allows', async () => {
  expect(await failure(write('update', [{ id: 1, title: 'x' }], { teamId: 1, user: {} }))).toMatchObject({
    code: 'invalid_declaration',
  });
  expect(await stored()).toEqual([[1, 'a', 'ann']]);
});
