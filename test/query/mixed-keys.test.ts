// PostgreSQL lets a foreign key have another type than the column that it points at.
import { QueryService } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, HasMany, Model } from 'sequelize-typescript';
import { entity, keyPart, useTables } from '../database/support.js';
import { table } from '../embed/support.js';
import { useApp } from '../support/app.js';

describe.each([
  ['varchar', 'char', DataType.STRING(5), DataType.CHAR(5), 'ab'],
  ['char', 'varchar', DataType.CHAR(5), DataType.STRING(5), 'ab'],
  ['numeric', 'integer', DataType.DECIMAL(5, 2), DataType.INTEGER, 7],
])('a %s key that a %s column points at', (_, __, keyType, heldType, key) => {
  @table('towns')
  class Town extends Model {
    @Column(heldType) declare landCode;
  }

  @table('lands')
  class Land extends Model {
    @Column({ type: keyType, primaryKey: true }) declare code;
    @HasMany(() => Town, 'landCode') declare towns;
  }
  BelongsTo(() => Land, 'landCode')(Town.prototype, 'land');

  const t = useApp({ entities: [Land] });

  test('pairs the rows in both directions', async () => {
    await Land.bulkCreate([{ code: key }, { code: '8.5' }]);
    await Town.create({ landCode: key });
    const lands = await t.get(QueryService).find(Land, { include: ['towns.land'] });
    expect(lands.flatMap(({ code, towns }) => towns.map(({ land }) => land?.code === code))).toEqual([true]);
  });
});

describe.each([
  ['inet', 'text', DataType.INET, '10.0.0.1'],
  ['text', 'inet', DataType.TEXT, '10.0.0.1'],
])('a %s key and a %s column, without a constraint', (keyType, heldType, declared, code) => {
  const Host = entity('hosts', { code: keyPart(declared) });
  const Visit = entity('visits', { hostCode: heldType === 'inet' ? DataType.INET : DataType.TEXT });
  HasMany(() => Visit, 'hostCode')(Host.prototype, 'visits');
  BelongsTo(() => Host, 'hostCode')(Visit.prototype, 'host');

  const t = useTables({
    entities: [Host],
    tables: `CREATE TABLE hosts (code ${keyType} PRIMARY KEY); INSERT INTO hosts VALUES ('${code}');
      CREATE TABLE visits (id serial PRIMARY KEY, "hostCode" ${heldType}); INSERT INTO visits VALUES (1, '${code}')`,
  });

  test('pairs the rows in both directions', async () => {
    expect(await t.query.find(Host, { include: ['visits.host'] })).toEqual([
      { code, visits: [{ id: 1, hostCode: code, host: { code } }] },
    ]);
  });
});
