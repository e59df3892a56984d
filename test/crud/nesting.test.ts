import { Embedded, Field, JoinOn, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, BelongsToMany, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { platforms, pluck, useHttp } from './http.js';
import { controllerOf } from './shop.js';

describe.each(platforms)('%s', (_, setup) => {
  const table = (tableName) => Table({ tableName, timestamps: false });

  @table('subjects')
  class Subject extends Model {
    @Column(DataType.TEXT) name;
  }
  @table('semesters')
  class Semester extends Model {
    @Column(DataType.TEXT) name;
    @Embedded() @HasMany(() => Subject, 'semesterId') subjects;
  }
  @table('courses')
  class Course extends Model {
    @Column(DataType.TEXT) name;
    @HasMany(() => Semester, 'courseId') semesters;
  }
  @table('enrolments')
  class Enrolment extends Model {
    @Column(DataType.INTEGER) finalGrade;
  }
  @table('students')
  class Student extends Model {
    @Column(DataType.TEXT) name;
    @BelongsToMany(() => Course, () => Enrolment, 'studentId', 'courseId') courses;
  }
  @table('kinships')
  class Kinship extends Model {}
  @table('people')
  class Person extends Model {
    @Column(DataType.TEXT) name;
    @BelongsToMany(() => Person, () => Kinship, 'personId', 'relatedId') related;
    @BelongsTo(() => Person, 'mentorId') mentor;
    @Field({ as: 'pupils', tags: ['admin'] }) @HasMany(() => Person, 'mentorId') mentees;
    @JoinOn(() => Person, { many: true, on: (one, other) => `${one}.name = ${other}.name` }) namesakes;
  }
  @Resource({ policy: { scope: (_context, action) => action === 'create' } })
  @table('messages')
  class Message extends Model {
    @Column(DataType.TEXT) text;
  }
  @table('tickets')
  class Ticket extends Model {
    @Field({ format: (id) => `T-${id}`, parse: (text) => String(text).slice(2) })
    @Column({ type: DataType.INTEGER, primaryKey: true, autoIncrement: true })
    id;
  }

  const http = useHttp({
    ...setup(),
    entities: [Student, Person, Message, Ticket],
    controllers: [
      controllerOf('students', Student, { associations: ['courses.semesters.subjects'] }),
      controllerOf('people', Person, {
        associations: { 'related.related': true, 'mentor.related': true, mentees: true, namesakes: true },
      }),
      controllerOf('messages', Message),
      controllerOf('tickets', Ticket),
    ],
  });
  const create = async (path, body) => (await http.post(path, body).expect(201)).headers.location;

  test('students, courses, semesters and subjects nest, and every link is checked', async () => {
    await create('/students', [{ name: 'one' }, { name: 'two' }]);
    const course = await create('/students/1/courses', { name: 'Maths' });
    await create('/students/1/courses', { name: 'Art' });
    const semester = await create(`${course}/semesters`, { name: 'Spring', subjects: [{ name: 'Algebra' }] });
    const subject = await create(`${semester}/subjects`, { name: 'Logic' });
    expect(subject).toBe('/students/1/courses/1/semesters/1/subjects/2');
    expect(pluck(await http.get(`${semester}/subjects?sort=-name`), 'name')).toEqual(['Logic', 'Algebra']);

    for (const broken of ['/students/2/courses/1', '/students/1/courses/2', '/students/9/courses/1']) {
      const subjects = `${broken}/semesters/1/subjects`;
      await http.get(subjects).expect(404);
      await http.get(`${subjects}/2`).expect(404);
      await http.post(subjects, { name: 'x' }).expect(404);
      await http.patch(`${subjects}/2`, { name: 'x' }).expect(404);
      await http.delete(`${subjects}/2`).expect(404);
    }
    await http.patch(subject, { name: 'Sets' }).expect(200);
    expect(await http.column('SELECT name FROM subjects ORDER BY id')).toEqual(['Algebra', 'Sets']);

    await http.patch(course, { finalGrade: 9 }).expect(200);
    expect((await http.get(course)).body.Enrolment.finalGrade).toBe(9);
    expect(await http.column('SELECT "finalGrade" FROM enrolments ORDER BY "courseId"')).toEqual([9, null]);
  });

  test('a relation may lead back to its own entity, through lists and single rows', async () => {
    await create('/people', [{ name: 'a' }, { name: 'b' }, { name: 'a' }]);
    await http.put('/people/1/related/2').expect(200);
    await http.put('/people/1/related/2/related/3').expect(200);
    await http.get('/people/3/mentor/related').expect(404);
    await http.put('/people/3/mentor', { id: 2 }).expect(200);
    await http.put('/people/3/mentor/related/1').expect(200);
    expect(pluck(await http.get('/people/3/mentor/related'))).toEqual([1, 3]);
    expect(await http.column(`SELECT "personId" || '>' || "relatedId" FROM kinships ORDER BY 1`)).toEqual([
      '1>2',
      '2>1',
      '2>3',
    ]);
  });

  test('a relation has its public name, its tags, and no writes when it is a custom join', async () => {
    await create('/people', { name: 'a' });
    await create('/people', { name: 'a', mentor: 1 });
    expect(pluck(await http.get('/people/1/pupils').set('x-tags', 'admin'))).toEqual([2]);
    await http.get('/people/1/pupils').expect(404);
    await http.delete('/people/1/pupils/2').expect(404);
    expect(pluck(await http.get('/people/1/namesakes'))).toEqual([1, 2]);
    await http.delete('/people/1/namesakes/2').expect(404);
    expect(await http.column('SELECT id FROM people')).toHaveLength(2);
  });

  test('a caller who may create and not read gets nothing back', async () => {
    expect((await http.post('/messages', { text: 'hello' }).expect(201)).body).toEqual({});
    await http.get('/messages').expect(403);
    expect(await http.column('SELECT text FROM messages')).toEqual(['hello']);
  });

  test('a key with its own format has it in URLs too', async () => {
    expect(await create('/tickets', {})).toBe('/tickets/T-1');
    expect((await http.get('/tickets/T-1').expect(200)).body).toEqual({ id: 'T-1' });
  });
});
