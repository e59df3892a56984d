import { Controller } from '@nestjs/common';
import {
  CrudController,
  decorate,
  Embedded,
  EmbedService,
  Field,
  QueryService,
  Resource,
} from 'nestjs-sequelize-resources';
import { BelongsTo, BelongsToMany, Column, DataType, ForeignKey, Model, Table } from 'sequelize-typescript';
import { failure, startApp } from '../support/app.js';
import { useWarnings } from '../support/warnings.js';

const FAULT = 'Both keys of Follow are "fromId". Name foreignKey and otherKey.';
const warnings = useWarnings();

function club() {
  @Table({ timestamps: false })
  class Fan extends Model {
    @Column(DataType.TEXT) declare name;
    @BelongsToMany(() => Fan, { through: () => Follow, foreignKey: 'fromId' }) declare follows;
  }
  @Table({ timestamps: false })
  class Follow extends Model {
    @ForeignKey(() => Fan) @Column(DataType.INTEGER) declare fromId;
    @ForeignKey(() => Fan) @Column(DataType.INTEGER) declare toId;
  }
  @Table({ timestamps: false })
  class Clip extends Model {
    @Embedded() @BelongsTo(() => Fan, 'fanId') declare fan;
  }
  return { Fan, Clip };
}

function controller(entity, options) {
  @Controller('rows')
  class RowsController extends CrudController(entity, options) {}
  return RowsController;
}

test.each(['Clip', 'Fan'])(
  'with %s served, a faulty relation is a warning, and cannot be used',
  async (name) => {
    const models = club();
    const { Clip, Fan } = models;
    const app = await startApp({ entities: [Clip, Fan], controllers: [controller(models[name], {})] });
    try {
      expect(warnings.filter((text) => text.includes('follows'))).toEqual([
        `Fan.follows is left out of reads and writes. ${FAULT}`,
      ]);
      const embed = app.get(EmbedService);
      await embed.insert(Clip, { fan: { name: 'first' } });

      const refusals = [
        await failure(app.get(QueryService).find(Fan, { include: ['follows'] })),
        await failure(embed.insert(Fan, { follows: [1] })),
        await failure(embed.insert(Fan, { follows: [1] }, ['follows'])),
      ];
      expect(refusals.map(({ message }) => message)).toEqual(
        Array(3).fill(expect.stringContaining('follows')),
      );
      expect(await app.rows('SELECT id, name FROM "Fans"')).toEqual([{ id: 1, name: 'first' }]);
    } finally {
      await app.close();
    }
  },
);

test.each([
  ['@Embedded', ({ Fan }) => void decorate(Fan, { follows: Embedded() })],
  ['@Field', ({ Fan }) => void decorate(Fan, { follows: Field({ as: 'idols' }) })],
  [
    'a schema',
    ({ Fan }) =>
      void decorate(Fan, Resource({ schemas: { all: { include: { idols: { field: 'follows' } } } } })),
  ],
  ['`include`', ({ Clip }) => controller(Clip, { include: ['fan.follows'] })],
  ['`embed`', ({ Fan }) => controller(Fan, { embed: ['follows'] })],
  ['`associations`', ({ Fan }) => controller(Fan, { associations: ['follows'] })],
  ['`associations: true`', ({ Fan }) => controller(Fan, { associations: true })],
])('a faulty relation that %s names stops the boot, with its cause', async (_, declare) => {
  const models = club();
  const controllers = [declare(models) ?? []].flat();
  const error = await failure(startApp({ entities: [models.Clip], controllers }));
  expect(error.message).toContain(`Fan.follows: ${FAULT}`);
});
