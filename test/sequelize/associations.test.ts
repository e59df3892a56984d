import { Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { destroysWithHooks } from '../../libs/resources/src/sequelize/associations.js';
import { relatedValue } from '../../libs/resources/src/sequelize/loaded-relations.js';
import { useApp } from '../support/app.js';

const destroyed = [];

@Table({ hooks: { afterDestroy: ({ kind }) => void destroyed.push(kind) } })
class Part extends Model {
  @Column(DataType.TEXT) declare kind;
}

@Table
class Machine extends Model {
  @HasMany(() => Part, { foreignKey: 'hookedId', onDelete: 'cascade', hooks: true }) declare hooked;
  @HasMany(() => Part, { foreignKey: 'cascadedId', onDelete: 'CASCADE' }) declare cascaded;
  @HasMany(() => Part, { foreignKey: 'looseId', hooks: true }) declare loose;
}

useApp({ entities: [Machine] });
const names = ['hooked', 'cascaded', 'loose'];
const create = () =>
  Machine.create(Object.fromEntries(names.map((kind) => [kind, [{ kind }]])), { include: names });

test('destroysWithHooks names the associations whose rows Sequelize destroys one by one', async () => {
  await (await create()).destroy();
  expect(destroyed).toEqual(['hooked']);
  expect(names.filter((name) => destroysWithHooks(Machine, name))).toEqual(destroyed);
});

test('relatedValue gives what was loaded, or what was assigned since', async () => {
  const machine = await Machine.findByPk((await create()).id, { include: ['loose'] });
  expect([relatedValue(machine, 'loose'), relatedValue(machine, 'hooked')]).toEqual([
    machine.get('loose'),
    undefined,
  ]);
  machine.loose = [];
  expect(relatedValue(machine, 'loose')).toEqual([]);
});
