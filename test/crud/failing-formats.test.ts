import { Field } from 'nestjs-sequelize-resources';
import { BelongsToMany, Column, DataType, HasMany, Model } from 'sequelize-typescript';
import { table } from '../embed/support.js';
import { useHttp } from './http.js';
import { controllerOf } from './shop.js';

const failing = {
  format() {
    throw new Error('From the application');
  },
};

@table('labels')
class Label extends Model {}

@table('task_labels')
class TaskLabel extends Model {
  @Field(failing) @Column(DataType.INTEGER) declare weight;
}

@table('entries')
class Entry extends Model {
  @Field(failing) @Column(DataType.INTEGER) declare hours;
}

@table('tasks')
class Task extends Model {
  @Column(DataType.TEXT) declare name;
  @HasMany(() => Entry, 'taskId') declare entries;
  @BelongsToMany(() => Label, () => TaskLabel, 'taskId', 'labelId') declare labels;
}

const http = useHttp({
  entities: [Task],
  sequelize: { logging: false },
  controllers: [controllerOf('tasks', Task, { associations: ['labels'], include: ['entries', 'labels'] })],
});

beforeEach(() =>
  http.rows(`
    INSERT INTO tasks (name) VALUES ('old'); INSERT INTO labels DEFAULT VALUES;
    INSERT INTO entries ("taskId", hours) VALUES (1, 2)`),
);

test("a join column's format that throws undoes the link", async () => {
  await http.put('/tasks/1/labels/1', { weight: 1 }).expect(500);
  expect(await http.rows('SELECT * FROM task_labels')).toEqual([]);
});

test("a total's format that throws undoes the write", async () => {
  await http.patch('/tasks/1?aggregates[spent][sum]=entries.hours', { name: 'new' }).expect(500);
  expect(await http.column('SELECT name FROM tasks')).toEqual(['old']);
});
