import {
  Embedded,
  EmbedService,
  Field,
  QueryService,
  Resource,
  SerializerService,
} from 'nestjs-sequelize-resources';
import { Op } from 'sequelize';
import {
  AfterFind,
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  HasMany,
  HasOne,
  Model,
  Table,
} from 'sequelize-typescript';
import { useApp } from '../support/app.js';

@Resource({ policy: { scope: () => ({ secret: false }) } })
@Table({ paranoid: true, underscored: true, defaultScope: { where: { isDraft: false } } })
class Task extends Model {
  @Column(DataType.STRING) declare title;
  @Column(DataType.INTEGER) declare place;
  @Column({ type: DataType.BOOLEAN, defaultValue: false }) declare secret;
  @Column({ type: DataType.BOOLEAN, defaultValue: false }) declare isDraft;
  @BelongsTo(() => Project, 'projectId') declare project;
}

@Table({ timestamps: false })
class Reply extends Model {
  @Column(DataType.BOOLEAN) declare held;
  @AfterFind static withhold(rows) {
    if (Array.isArray(rows)) rows.splice(0, rows.length, ...rows.filter((row) => !row.held));
  }
}

@Resource({ policy: { scope: ({ project }) => (project ? { project: { name: project } } : true) } })
@Table({ timestamps: false })
class Note extends Model {
  @Column(DataType.STRING) declare text;
  @Column(DataType.STRING) declare ownerType;
  @Column(DataType.INTEGER) declare ownerId;
  @BelongsTo(() => Project, { foreignKey: 'ownerId', constraints: false }) declare project;
  @BelongsTo(() => Person, { foreignKey: 'ownerId', constraints: false }) declare person;
}

@Table({ timestamps: false })
class Person extends Model {
  @Column(DataType.STRING) declare name;
  @HasMany(() => Note, { foreignKey: 'ownerId', constraints: false, scope: { ownerType: 'person' } })
  declare notes;
}

@Table({ timestamps: false })
class Seat extends Model {
  @Column(DataType.STRING) declare role;
}

@Table({ timestamps: false })
class Project extends Model {
  @Column(DataType.STRING) declare name;
  @Field({ as: 'todo' }) @Embedded({ position: 'place' }) @HasMany(() => Task, 'projectId') declare tasks;
  @HasMany(() => Reply, 'projectId') declare replies;
  @HasOne(() => Person, 'leadsId') declare lead;
  @Embedded({ orphans: 'keep' })
  @HasMany(() => Note, { foreignKey: 'ownerId', constraints: false, scope: { ownerType: 'project' } })
  declare notes;
  @BelongsToMany(() => Person, () => Seat, 'projectId', 'personId') declare members;
}

const t = useApp({ entities: [Project] });
const find = (...call) => t.get(QueryService).find(...call);
const serialize = (...call) => t.get(SerializerService).serialize(...call);
const marks = (rows) => rows.map((row) => row.$partial);

beforeEach(async () => {
  await Project.bulkCreate([{ name: 'p' }, { name: 'q' }, { name: 'r' }]);
  await Person.create({ name: 'ann', leadsId: 1 });
  await Task.bulkCreate([
    { projectId: 1, title: 'b', place: 1 },
    { projectId: 1, title: 'a', place: 0 },
    { projectId: 2, title: 'c', place: 0 },
    { projectId: 2, title: 'draft', place: 1, isDraft: true },
    { projectId: 2, title: 'gone', place: 2, deletedAt: new Date() },
    { projectId: 3, title: 'secret', place: 0, secret: true },
  ]);
  await Reply.bulkCreate([
    { projectId: 1, held: false },
    { projectId: 2, held: true },
  ]);
  await Note.bulkCreate([
    { text: 'on p', ownerType: 'project', ownerId: 1 },
    { text: 'on ann', ownerType: 'person', ownerId: 1 },
  ]);
});

describe.each([true, false])('with plain: %s', (plain) => {
  const all = (name) => [[name], [name], [name]];
  const none = [undefined, undefined, undefined];
  test.each([
    ['whole relations', { tasks: true, lead: true, notes: true }, none],
    ['a filter, though it leaves nothing out', { tasks: { filter: { place: { gte: 0 } } } }, all('tasks')],
    ['a filter on a to-one', { lead: { filter: { name: 'x' } } }, all('lead')],
    ['a limit', { tasks: { limit: 1 } }, [['tasks'], undefined, undefined]],
    ['a limit that is just met', { tasks: { limit: 2 } }, none],
    ['a limit of 0', { tasks: { limit: 0 } }, [['tasks'], ['tasks'], undefined]],
    ['an afterFind hook', { replies: true }, [undefined, ['replies'], undefined]],
    ['another order than the positions', { tasks: { sort: ['-place'] } }, all('tasks')],
    ['the order of the positions', { tasks: { sort: ['place'] } }, none],
    ['a sort of a list without positions', { notes: { sort: ['-text'] } }, none],
    [
      'kept rows without keys',
      { notes: { fields: ['text'] } },
      plain ? [['notes'], undefined, undefined] : none,
    ],
  ])('%s', async (_, include, expected) => {
    const rows = await find(Project, { include }, { plain, context: {} });
    expect(marks(rows)).toEqual(expected);
    expect(marks(JSON.parse(JSON.stringify(rows)))).toEqual(expected);
    const renamed = expected.map((names) => names?.map((name) => (name === 'tasks' ? 'todo' : name)));
    expect(marks(serialize(rows, Project))).toEqual(renamed);
  });

  test('the mark is on the object that holds the relation, at any depth', async () => {
    const [task] = await find(
      Task,
      { include: { project: { include: { tasks: { limit: 1 } } } } },
      { plain },
    );
    expect([task.$partial, task.project.$partial, task.project.tasks.length]).toEqual([
      undefined,
      ['tasks'],
      1,
    ]);
  });
});

test('what a write returns is marked too', async () => {
  const written = await t
    .get(EmbedService)
    .update(Project, { id: 2, name: 's' }, [], { reload: { include: ['replies'] } });
  expect(written).toMatchObject({ replies: [], $partial: ['replies'] });
});

describe('the serializer', () => {
  test('names no relation that it leaves out', async () => {
    const rows = await find(Project, { include: { tasks: { limit: 1 }, lead: true } });
    expect(rows[0].$partial).toEqual(['tasks']);
    expect(serialize(rows[0], Project, { include: ['lead'] })).not.toHaveProperty('$partial');
  });

  test('marks a kept list whose keys it leaves out', async () => {
    const rows = await find(Project, { include: ['notes'] });
    expect(serialize(rows[0], Project, { fields: ['notes.text'] }).$partial).toEqual(['notes']);
  });

  const byPlace = [['tasks', 'place', 'ASC']];
  test.each([
    ['scopes and soft deletes alone', { include: ['tasks', 'notes'], order: byPlace }, undefined],
    ['a separate list', { include: [{ association: 'tasks', separate: true, order: ['place'] }] }, undefined],
    ['a where', { include: [{ association: 'tasks', where: { title: 'a' } }] }, ['todo']],
    [
      'a where beside a scope',
      { include: [{ association: 'notes', where: { text: { [Op.ne]: '' } } }] },
      ['notes'],
    ],
    ['a limit', { include: [{ association: 'tasks', limit: 1 }] }, ['todo']],
    ['another order', { include: ['tasks'], order: [['tasks', 'id', 'ASC']] }, ['todo']],
  ])('judges what Sequelize loaded with %s', async (_, options, expected) => {
    expect(serialize(await Project.findByPk(1, options)).$partial).toEqual(expected);
  });
});

test('a polymorphic belongs-to is null under another type', async () => {
  const notes = await find(Note, { fields: ['text', 'project.name', 'person.name'] });
  expect(notes).toEqual([
    { text: 'on p', project: { name: 'p' }, person: null },
    { text: 'on ann', project: null, person: { name: 'ann' } },
  ]);
  const texts = async (query, options?) => (await find(Note, query, options)).map(({ text }) => text);
  expect(await texts({ filter: { project: { name: 'p' } } })).toEqual(['on p']);
  expect(await texts({ filter: { project: null } })).toEqual(['on ann']);
  expect(await texts({}, { context: { project: 'p' } })).toEqual(['on p']);
  expect(await texts({ sort: ['person.name'] })).toEqual(['on ann', 'on p']);
});

test('a pair that the table holds twice comes in one order, wherever its rows are stored', async () => {
  await t.rows('ALTER TABLE "Seats" DROP CONSTRAINT "Seats_pkey"');
  await t.rows(
    `INSERT INTO "Seats" ("projectId", "personId", role) VALUES (1, 1, 'b'), (1, 1, 'a'), (1, 1, 'c')`,
  );
  const [project] = await find(Project, { include: ['members'] });
  expect(project.members.map((member) => member.Seat.role)).toEqual(['a', 'b', 'c']);
});
