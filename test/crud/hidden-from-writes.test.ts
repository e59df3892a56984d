// What a scope, a find hook or a schema keeps from a reader, it keeps from a writer too.
import { Transform } from 'class-transformer';
import { IsInt, Max } from 'class-validator';
import { Embedded, EmbedService, Field, Resource } from 'nestjs-sequelize-resources';
import { BelongsTo, BelongsToMany, Column, DataType, HasMany, Model } from 'sequelize-typescript';
import { refusal, table } from '../embed/support.js';
import { context, problem, useHttp } from './http.js';
import { controllerOf } from './shop.js';

const hooks = () => ({
  afterFind(found) {
    if (Array.isArray(found)) found.splice(0, found.length, ...found.filter(({ sealed }) => !sealed));
  },
});

@table('labels', { hooks: hooks() })
class Label extends Model {
  @Column(DataType.TEXT) declare name;
  @Column(DataType.TEXT) declare kind;
  @Column(DataType.BOOLEAN) declare sealed;
}

@Resource({ schemas: { default: { computed: { card: ({ card }) => card && `**${card.slice(-2)}` } } } })
@table('lines', { hooks: hooks() })
class Line extends Model {
  @Column(DataType.BOOLEAN) declare sealed;
  @Column(DataType.INTEGER) declare rank;
  @Column(DataType.INTEGER) declare cost;
  @Column(DataType.TEXT) declare card;
}

@table('file_labels')
class FileLabel extends Model {}

const heard = [];

@table('files', {
  scopes: {
    cheap: () => ({
      include: [
        { association: 'lines', where: { cost: 1 }, required: false },
        { association: 'labels', where: { name: 'cheap' }, required: false },
        { association: 'cover', where: { name: 'cheap' }, required: false },
      ],
    }),
    brief: () => ({ include: [{ association: 'lines', attributes: { exclude: ['cost'] } }] }),
  },
  hooks: {
    beforeFind: (options) => void (options.attributes = { exclude: ['pin'] }),
    beforeUpdate(file) {
      heard.push(file.changed());
      if (file.changed('pin')) file.pin = file.pin.trim();
    },
  },
})
class File extends Model {
  @Column(DataType.TEXT) declare pin;
  @Column({ type: DataType.INTEGER, defaultValue: 8 }) declare size;
  @Embedded({ position: 'rank' }) @HasMany(() => Line, 'fileId') declare lines;
  @Embedded() @BelongsToMany(() => Label, () => FileLabel, 'fileId', 'labelId') declare labels;
  @BelongsTo(() => Label, 'coverId') declare cover;
}

@Resource({ schemas: { default: { fields: ({ number }) => ({ number: `**${number.slice(-2)}` }) } } })
@table('cards')
class Card extends Model {
  @Field({ writeTags: ['owner'] }) @Column(DataType.TEXT) declare number;
}

@table('prices')
class Price extends Model {
  @Column({
    type: DataType.INTEGER,
    get() {
      return this.getDataValue('cents') / 100;
    },
  })
  declare cents;
}

class Limited {
  @IsInt() @Max(9) size;
}

class Clamped {
  @Transform(({ value }) => Math.min(value, 9)) @IsInt() size;
}

const onWrite = ({ changes }) => void heard.push(changes.map(({ after }) => Object.keys(after ?? {})));
const http = useHttp({
  entities: [File, Card, Price],
  resources: { context, onWrite },
  controllers: [
    controllerOf('files', File, { associations: true, include: ['lines', 'labels', 'cover'] }),
    controllerOf('brief', File, { scope: ['brief'] }),
    controllerOf('cheap', File, { scope: ['cheap'], include: ['lines', 'labels', 'cover'] }),
    controllerOf('limited', File, { dto: { update: Limited } }),
    controllerOf('clamped', File, { dto: { update: Clamped } }),
    controllerOf('cards', Card, {}),
  ],
});
const embed = () => http.app.get(EmbedService);

beforeEach(async () => {
  await http.rows(`
    INSERT INTO labels (name, sealed) VALUES ('open', false), ('secret', true);
    INSERT INTO files (pin, "coverId") VALUES ('1234', 2), (null, null);
    INSERT INTO lines ("fileId", sealed, rank, cost, card) VALUES (1, true, 0, 5, null), (1, false, 1, 5, '4001');
    INSERT INTO file_labels ("fileId", "labelId") VALUES (1, 1), (1, 2)`);
  heard.length = 0;
});

describe('a row that afterFind takes out', () => {
  test('outlasts an emptied list, and so do the links and keys to it', async () => {
    await http.patch('/files/1', { lines: [], labels: [], cover: null }).expect(200);
    expect(await http.column('SELECT id FROM lines')).toEqual([1]);
    expect(await http.column('SELECT "labelId" FROM file_labels')).toEqual([2]);
    expect(await http.column('SELECT "coverId" FROM files WHERE id = 1')).toEqual([2]);
  });

  test('keeps its position to itself', async () => {
    await http.patch('/files/1', { lines: [{}, { id: 2 }] }).expect(200);
    expect(await http.column('SELECT rank FROM lines ORDER BY id')).toEqual([0, 2, 1]);
  });

  test.each([
    ['a child', (id) => http.patch('/files/1', { lines: [{ id, cost: 1 }] }), 1],
    ["a child's route", (id) => http.delete(`/files/1/lines/${id}`), 1],
    ['a link', (id) => http.patch('/files/2', { labels: [id] }), 2],
    ["a link's route", (id) => http.delete(`/files/1/labels/${id}`), 2],
    ['a foreign key', (coverId) => http.patch('/files/2', { coverId }), 2],
    ['a belongs-to', (cover) => http.post('/files', { cover }), 2],
  ])('is missing as %s', async (_, send, id) => {
    expect(problem(await send(id))).toEqual(problem(await send(99)));
  });

  test.each([
    [{ name: 'secret' }, ['name']],
    [{ name: 'secret', kind: null }, ['name', 'kind']],
  ])('is not matched by %j', async (values, matchBy) => {
    await embed().upsert(Label, values, undefined, { context: {}, matchBy });
    expect(await http.column(`SELECT id FROM labels WHERE name = 'secret' ORDER BY id`)).toEqual([2, 3]);
  });

  test('can be named by server code alone', async () => {
    const update = (options?) => embed().update(Label, { id: 2, name: 'new' }, undefined, options);
    await expect(update({ context: {} })).rejects.toMatchObject({ status: 404 });
    await update();
    expect(await http.column('SELECT name FROM labels WHERE id = 2')).toEqual(['new']);
  });
});

test("a row that the include of a controller's scope leaves out is missing", async () => {
  await http.rows('UPDATE files SET "coverId" = 1');
  await http.patch('/cheap/1', { lines: [{ id: 2, cost: 1 }] }).expect(404);
  await http.patch('/cheap/1', { lines: [{ cost: 1 }], labels: [], cover: null }).expect(200);
  expect(await http.column('SELECT rank FROM lines ORDER BY id')).toEqual([0, 1, 2]);
  expect(await http.column('SELECT "labelId" FROM file_labels ORDER BY 1')).toEqual([1, 2]);
  expect(await http.column('SELECT "coverId" FROM files')).toEqual([1, 1]);
});

describe('a hidden field', () => {
  test('is changed for hooks and onWrite, also by a right guess', async () => {
    await http.patch('/files/1', { pin: '1234' }).expect(200);
    await http.patch('/files/1', { pin: ' 1234' }).expect(200);
    await http.patch('/files/1', { pin: '1111' }).expect(200);
    expect(heard).toEqual([1, 2, 3].flatMap(() => [['pin'], [['pin']]]));
  });

  test("of a scope's include cannot be incremented", async () => {
    const body = { lines: [{ id: 2, cost: { increment: 1 } }] };
    expect(problem(await http.patch('/brief/1', body))).toEqual([403, 'forbidden', '/lines/0/cost']);
    await http.patch('/files/1', body).expect(200);
    expect(await http.column('SELECT cost FROM lines ORDER BY id')).toEqual([5, 6]);
  });
});

describe('a masked column', () => {
  test('stays when its row comes back, even without a key', async () => {
    const { body } = await http.get('/files/1').expect(200);
    expect(body.lines).toMatchObject([{ card: '**01' }]);
    await http.put('/files/1', body).expect(200);
    await http.put('/files/1', { lines: [{ card: '**01' }] }).expect(200);
    expect(await http.column('SELECT card FROM lines ORDER BY id')).toEqual([null, '4001']);
  });

  test("stays under a schema's function, and takes a new value", async () => {
    await Card.create({ number: '4001' });
    const put = (number) => http.put('/cards/1', { number }).set('x-tags', 'owner').expect(200);
    await put((await http.get('/cards/1')).body.number);
    expect(await http.column('SELECT number FROM cards')).toEqual(['4001']);
    await put('4002');
    expect(await http.column('SELECT number FROM cards')).toEqual(['4002']);
  });
});

describe('an increment', () => {
  test('is refused where nothing undoes the getter', async () => {
    await Price.create({ cents: 500 });
    expect(await refusal(embed().update(Price, { id: 1, cents: { increment: 1 } }))).toEqual([
      '/cents forbidden',
    ]);
    expect(await http.column('SELECT cents FROM prices')).toEqual([500]);
  });

  test.each(['limited', 'clamped'])('meets the DTO of /%s before any hook runs', async (path) => {
    const response = await http.patch(`/${path}/1`, { size: { increment: 2 } });
    expect([problem(response), heard]).toEqual([[422, 'validation_failed', '/size'], []]);
    await http.patch(`/${path}/1`, { size: { increment: 1 } }).expect(200);
    expect(await http.column('SELECT size FROM files WHERE id = 1')).toEqual([9]);
  });

  test('of what beforeFind leaves out is refused in a plan too', async () => {
    File.addHook('beforeFind', 'size', (options) => void (options.attributes = { exclude: ['size'] }));
    const plan = embed().plan(File, { id: 1, size: { increment: 1 } }, undefined, { context: {} });
    expect(await refusal(plan).finally(() => File.removeHook('beforeFind', 'size'))).toEqual([
      '/size forbidden',
    ]);
  });
});
