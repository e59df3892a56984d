// A numeric without a precision can hold 131,072 digits, so it counts against the limit of bytes as text does.
import { Embedded, EmbedService, QueryService } from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model } from 'sequelize-typescript';
import { table } from '../embed/support.js';
import { failure, useApp } from '../support/app.js';

describe.each([
  ['numeric', DataType.DECIMAL, `repeat('1', 50000)::numeric`],
  ['numrange', DataType.RANGE(DataType.DECIMAL), `numrange(1, repeat('1', 50000)::numeric)`],
])('a long %s in many children', (_, type, value) => {
  @table('entries')
  class Entry extends Model {
    @Column(type) declare amount;
  }

  @table('ledgers')
  class Ledger extends Model {
    @Embedded() @HasMany(() => Entry, 'ledgerId') declare entries;
  }

  let socket;
  const t = useApp({
    entities: [Ledger],
    resources: { limits: { responseBytes: 500_000 } },
    sequelize: {
      pool: { min: 1, max: 1 },
      hooks: { afterConnect: (client) => void (socket = client.connection.stream) },
    },
  });
  const options = { context: {} };

  test('is not loaded past the limit by a read or a delete', async () => {
    await Ledger.create({});
    await t.rows(`INSERT INTO entries (amount, "ledgerId") SELECT ${value}, 1 FROM generate_series(1, 100)`);
    const before = socket.bytesRead;
    const read = t.get(QueryService).findOne(Ledger, 1, { include: ['entries'] }, options);
    expect((await failure(read)).code).toBe('limit_exceeded');
    await t.get(EmbedService).remove(Ledger, 1, options);
    expect(socket.bytesRead - before).toBeLessThan(1_000_000);
    expect(await t.rows('SELECT FROM entries')).toEqual([]);
  });
});
