import { Controller } from '@nestjs/common';
import { CrudController, Field, Resource } from 'nestjs-sequelize-resources';
import { BelongsToMany, Column, DataType, ForeignKey, HasMany, Model, Table } from 'sequelize-typescript';
import supertest from 'supertest';
import { useApp } from '../support/app.js';

const policy = {
  scope: ({ tenantId }) => ({ tenantId: [tenantId, null] }),
  assign: ({ tenantId }) => ({ tenantId }),
};

@Resource({ policy })
@Table({ timestamps: false })
class Board extends Model {
  @Field({ hidden: true }) @Column(DataType.INTEGER) declare tenantId;
  @HasMany(() => Card) declare cards;
  @BelongsToMany(() => Card, () => Pin) declare pinned;
  @Field({ tags: ['admin'] }) @HasMany(() => Card) declare archive;
}

@Resource({ policy, schemas: { default: { fields: ['text'], computed: { area: ({ side }) => side ** 2 } } } })
@Table({ timestamps: false })
class Card extends Model {
  @Field({ as: 'title' }) @Column(DataType.STRING) declare text;
  @Column(DataType.INTEGER) declare side;
  @Field({ hidden: true }) @Column(DataType.INTEGER) declare tenantId;
  @ForeignKey(() => Board) @Column(DataType.INTEGER) declare boardId;
}

@Table({ timestamps: false })
class Pin extends Model {
  @ForeignKey(() => Board) @Column(DataType.INTEGER) declare boardId;
  @ForeignKey(() => Card) @Column(DataType.INTEGER) declare cardId;
}

@Controller('boards')
class Boards extends CrudController(Board, { include: ['cards'], associations: true }) {}

const context = ({ headers }) => ({ tenantId: Number(headers.tenant), tags: [headers.tag] });
const app = useApp({ entities: [Board], controllers: [Boards], resources: { context } });

// Board n and card n are tenant n's. Board 3 is shared, and holds and pins both cards.
beforeEach(async () => {
  await Board.bulkCreate([{ tenantId: 1 }, { tenantId: 2 }, {}]);
  await Card.bulkCreate([1, 2].map((tenantId) => ({ tenantId, text: 'old', side: 3, boardId: 3 })));
  await Pin.bulkCreate(
    [
      [3, 1],
      [3, 2],
      [1, 2],
      [2, 1],
    ].map(([boardId, cardId]) => ({ boardId, cardId })),
  );
});

const everything = async () => [
  await app.rows('SELECT * FROM "Cards" ORDER BY id'),
  await app.rows('SELECT * FROM "Pins" ORDER BY 1, 2'),
];

describe.each([
  [1, 2],
  [2, 1],
])('tenant %i', (own, other) => {
  const send = (method, path, body?) =>
    supertest(app.app.getHttpServer())[method](path).set('tenant', own).send(body);
  const card = { id: own, title: 'old', area: 9 };

  test.each(['cards', 'pinned', 'cards?cursor='])('/boards/3/%s lists its own card', async (path) => {
    expect((await send('get', `/boards/3/${path}`)).body).toEqual([card]);
  });

  test.each([
    ['get', '/boards/3/cards/:id'],
    ['patch', '/boards/3/cards/:id', { title: 'new' }],
    ['delete', '/boards/3/cards/:id'],
    ['get', '/boards/3/pinned/:id'],
    ['put', '/boards/3/pinned/:id', {}],
    ['delete', '/boards/3/pinned/:id'],
    ['get', '/boards/:id/pinned'],
    ['post', '/boards/:id/cards', { title: 'new' }],
    ['put', '/boards/:id/pinned', []],
  ])("%s %s answers for the other's row as for a missing one", async (...[method, path, body]) => {
    const answer = async (id) => {
      const response = await send(method, path.replace(':id', id), body);
      return { status: response.status, body: response.body };
    };
    const before = await everything();
    const missing = await answer(99);
    expect(missing.status).toBe(404);
    expect(await answer(other)).toEqual(missing);
    expect(await everything()).toEqual(before);
    expect((await answer(own)).status).toBeLessThan(300);
  });

  test('a relation that needs a tag has no route without it', async () => {
    expect((await send('get', '/boards/3/archive')).status).toBe(404);
    expect((await send('post', '/boards/3/archive', { title: 'new' })).status).toBe(404);
    expect((await send('get', '/boards/3/archive').set('tag', 'admin')).body).toEqual([card]);
  });

  test('a renamed field has only its public name', async () => {
    expect((await send('get', '/boards/3/cards?filter[title]=old')).body).toEqual([card]);
    expect((await send('get', '/boards/3/cards?filter[text]=old')).status).toBe(400);
    expect((await send('patch', `/boards/3/cards/${own}`, { text: 'new' })).status).toBe(422);
  });

  test('a computed key gets the fields that its schema leaves out', async () => {
    expect((await send('get', '/boards/3?fields=id,cards.area')).body).toEqual({
      id: 3,
      cards: [{ area: 9 }],
    });
    expect((await send('patch', `/boards/3/cards/${own}`, { ...card, title: 'new' })).body).toEqual({
      ...card,
      title: 'new',
    });
  });
});
