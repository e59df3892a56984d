import { setTimeout as sleep } from 'node:timers/promises';
import { Embedded, Resource } from 'nestjs-sequelize-resources';
import pg from 'pg';
import {
  AfterCreate,
  BelongsTo,
  BelongsToMany,
  Column,
  DataType,
  HasMany,
  Model,
} from 'sequelize-typescript';
import { failure, table, times, useEmbed } from '../embed/support.js';

const whileOpen = { policy: { scope: () => ({ open: true }) } };

@Resource(whileOpen)
@table('orgs')
class Org extends Model {
  @Column(DataType.BOOLEAN) declare open;
  @HasMany(() => Project, 'orgId') declare projects;
}

@Resource(whileOpen)
@table('labels')
class Label extends Model {
  @Column(DataType.BOOLEAN) declare open;
}

@Resource({ policy: { inherit: 'org' } })
@table('projects', { version: true })
class Project extends Model {
  @Column({ type: DataType.INTEGER, defaultValue: 0 }) declare notes;
  @BelongsTo(() => Org, 'orgId') declare org;
  @Embedded() @HasMany(() => Task, 'projectId') declare tasks;
}

@Resource({ policy: { inherit: 'project' } })
@table('tasks')
class Task extends Model {
  @Column(DataType.INTEGER) declare hours;
  @BelongsTo(() => Project, 'projectId') declare project;
  @BelongsTo(() => Label, 'labelId') declare label;
  @Embedded() @BelongsToMany(() => Label, 'task_labels', 'taskId', 'labelId') declare labels;
}

@Resource({ policy: { inherit: 'project' } })
@table('notes')
class Note extends Model {
  @BelongsTo(() => Project, 'projectId') declare project;

  @AfterCreate
  static async count({ projectId: id }, { transaction }) {
    await Project.increment('notes', { where: { id }, transaction });
  }
}

@Resource({ policy: { inherit: 'org' } })
@table('pages', { timestamps: true, paranoid: true })
class Page extends Model {
  @Column({ type: DataType.TEXT, unique: true }) declare slug;
  @BelongsTo(() => Org, 'orgId') declare org;
}

@Resource({ policy: { scope: () => ({ not: { label: { open: false } } }) } })
@table('drafts')
class Draft extends Model {
  @Column(DataType.TEXT) declare text;
  @BelongsTo(() => Label, 'labelId') declare label;
}

@Resource({ policy: { scope: ({ user }) => ({ members: { some: { user } } }) } })
@table('rooms')
class Room extends Model {
  @Column(DataType.TEXT) declare topic;
  @Embedded() @HasMany(() => Member, 'roomId') declare members;
}

@Resource({ policy: { inherit: 'room' } })
@table('members')
class Member extends Model {
  @Column(DataType.TEXT) declare user;
  @Column(DataType.TEXT) declare nickname;
  @BelongsTo(() => Room, 'roomId') declare room;
}

@Resource({ policy: { inherit: 'room' } })
@table('messages')
class Message extends Model {
  @BelongsTo(() => Room, 'roomId') declare room;
}

@Resource({ policy: { scope: ({ account }, action) => action === 'create' || { id: account.id } } })
@table('accounts')
class Account extends Model {}

const t = useEmbed([Org, Note, Page, Draft, Message, Account], {
  sequelize: { pool: { max: 8 } },
  resources: { session: ({ role }) => (role ? { role } : {}) },
});
const context = { user: 'ann' };

let other;
beforeAll(() => (other = new pg.Client(t.url)).connect());
beforeEach(() =>
  other.query(`
    INSERT INTO orgs (open) VALUES (true), (true); INSERT INTO labels (open) VALUES (true);
    INSERT INTO projects ("orgId") VALUES (1), (1); INSERT INTO tasks ("projectId", hours) VALUES (1, 0), (1, 0), (2, 0);
    INSERT INTO pages (slug, "orgId", "createdAt", "updatedAt", "deletedAt") VALUES ('home', 1, now(), now(), now());
    INSERT INTO drafts ("labelId") VALUES (1); INSERT INTO rooms DEFAULT VALUES;
    INSERT INTO members ("roomId", "user") VALUES (1, 'ann'), (1, 'bob')`),
);

const closeOrg = 'UPDATE orgs SET open = false';
const closeLabel = 'UPDATE labels SET open = false';
const dropAnn = `DELETE FROM members WHERE "user" = 'ann'`;
const update = (model, values) => (options) => t.embed.update(model, values, undefined, options);
const insert = (model, values) => (options) => t.embed.insert(model, values, undefined, options);

const rules = [
  ['an edit, two parents up', closeOrg, update(Task, { id: 1, hours: 5 })],
  ['a new row', closeOrg, insert(Task, { projectId: 1 })],
  ['a delete', closeOrg, (options) => t.embed.remove(Task, 1, undefined, options)],
  [
    'the former parent of a row that is overwritten',
    `${closeOrg} WHERE id = 1`,
    (options) => t.embed.upsert(Page, { slug: 'home', orgId: 2 }, { ...options, matchBy: ['slug'] }),
  ],
  ['a foreign key', closeLabel, update(Task, { id: 1, labelId: 1 })],
  ['a link', closeLabel, update(Task, { id: 1, labels: [1] })],
  ['a negated filter', closeLabel, update(Draft, { id: 1, text: 'new' })],
  ['a membership', dropAnn, update(Room, { id: 1, topic: 'new' })],
  ["the parent's membership", dropAnn, insert(Message, { roomId: 1 })],
];

async function waitsForLock(running) {
  let hasEnded = false;
  void running.finally(() => (hasEnded = true));
  const waiting = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
  while (!hasEnded && (await t.rows(waiting)).length === 0) await sleep(5);
  return !hasEnded;
}

const blocks = (statement) =>
  other.query(`SET LOCAL lock_timeout = '1ms'; ${statement}; ROLLBACK`).then(
    () => false,
    ({ code }) => code === '55P03',
  );

test.each(rules)('the rule of %s holds until the commit', (_, revoke, write) =>
  t.sequelize.transaction(async (transaction) => {
    await write({ context, transaction });
    expect(await blocks(revoke)).toBe(true);
  }),
);

test.each(rules)(
  '%s is refused once a change that it waited for has ended its right',
  async (_, revoke, write) => {
    await other.query(`BEGIN; ${revoke}`);
    const refusal = failure(write({ context })).catch((error) => error);
    const waited = await waitsForLock(refusal);
    await other.query('COMMIT');
    expect(waited).toBe(true);
    expect(['forbidden', 'not_found', 'foreign_key_violation']).toContain((await refusal).code);
  },
);

test('an insert asks a policy about nothing but creating', async () => {
  await t.embed.insert(Account, {}, undefined, { context, reload: false });
  expect(await t.table('accounts', 'id')).toEqual([[1]]);
});

test('edits beneath one parent do not wait for each other', () =>
  t.sequelize.transaction(async (transaction) => {
    await update(Task, { id: 1, projectId: 1, hours: 1, labelId: 1 })({ context, transaction });
    await t.sequelize.transaction(async (second) => {
      await t.sequelize.query(`SET LOCAL lock_timeout = '1ms'`, { transaction: second });
      await update(Task, { id: 2, projectId: 1, hours: 2, labelId: 1 })({ context, transaction: second });
    });
    expect(await t.table('tasks', 'hours')).toEqual([[0], [0], [2]]);
  }));

test('ordinary writes above and beneath a parent do not deadlock', async () => {
  const writes = [
    (n) => update(Task, { id: 1, hours: n }),
    (n) => update(Project, { id: 1, tasks: [{ id: 1, hours: n }], $partial: ['tasks'] }),
    (n) => (options) =>
      t.embed.update(Org, { id: 1, projects: [{ id: 1, notes: n }, { id: 2 }] }, ['projects'], options),
    () => insert(Task, { projectId: 1 }),
    () => insert(Note, { projectId: 1 }),
    () => insert(Note, { projectId: 1 }),
    (n) => update(Task, { id: 2, projectId: 1 + (n % 2) }),
    (n) => update(Task, { id: 3, projectId: 2 - (n % 2) }),
    () => async (options) =>
      t.embed.remove(Task, (await insert(Task, { projectId: 2 })(options)).id, undefined, options),
    (n) => update(Member, { id: 1, nickname: `a${n}` }),
    (n) => update(Member, { id: 2, nickname: `b${n}` }),
    (n) => update(Room, { id: 1, members: [1, 2].map((id) => ({ id, nickname: `c${n}` })) }),
    () => insert(Message, { roomId: 1 }),
  ];
  // In a transaction of the caller's, a deadlock is not tried again.
  const outcomes = await Promise.allSettled(
    writes.map(async (write) => {
      for (const n of times(12, (index) => index))
        await t.sequelize.transaction((transaction) => write(n)({ context, transaction }));
    }),
  );
  expect(outcomes.flatMap(({ reason }, index) => (reason ? `${index} ${reason.message}` : []))).toEqual([]);
});

describe('a role that cannot lock the parent', () => {
  const role = `reader_${process.pid}`;
  beforeAll(() =>
    other.query(`
      CREATE ROLE ${role}; GRANT SELECT ON ALL TABLES IN SCHEMA public TO ${role};
      GRANT ALL ON tasks, tasks_id_seq TO ${role}; GRANT UPDATE ON projects, labels TO ${role};
      ALTER TABLE labels ENABLE ROW LEVEL SECURITY; CREATE POLICY reading ON labels FOR SELECT USING (true)`),
  );
  afterAll(async () => {
    await other.query(`DROP OWNED BY ${role}; DROP ROLE ${role}`);
    await other.end();
  });

  test('still writes beneath it and refers to it', async () => {
    const options = { context: { ...context, role } };
    await update(Task, { id: 1, hours: 7, labelId: 1 })(options);
    await insert(Task, { projectId: 2, hours: 8, labelId: 1 })(options);
    await t.embed.remove(Task, 2, undefined, options);
    expect(await t.table('tasks', 'hours', 'labelId')).toEqual([
      [0, null],
      [7, 1],
      [8, 1],
    ]);
  });
});
