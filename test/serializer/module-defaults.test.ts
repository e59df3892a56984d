import { Field, QueryService, Resource, SerializerService } from 'nestjs-sequelize-resources';
import { BelongsTo, Column, DataType, ForeignKey, Model, Table } from 'sequelize-typescript';
import { useApp } from '../support/app.js';

@Resource({
  schemas: {
    linked: { fields: [], include: { previous: { field: 'previous' } } },
    own: {
      emptyPolicy: 'IGNORE',
      empty: { INTEGER: 0 },
      dateFormat: 'yyyy',
      includeAll: false,
      include: { previous: { field: 'previous' } },
    },
  },
})
@Table({ timestamps: false })
class Visit extends Model {
  @Column(DataType.STRING) declare note;
  @Column(DataType.DATE) declare at;
  @Field({ format: 'HH:mm' }) @Column(DataType.DATE) declare left;
  @Column(DataType.DATEONLY) declare day;
  @ForeignKey(() => Visit) @Column(DataType.INTEGER) declare previousId;
  @BelongsTo(() => Visit) declare previous;
}

const serializer = {
  emptyPolicy: 'SET_NULL',
  empty: { STRING: '' },
  includeAll: true,
  dateFormat: 'dd/MM/yyyy HH:mm',
};
const app = useApp({ entities: [Visit], resources: { serializer } });
const at = new Date('2024-03-04T23:30:00Z');
const visit = { note: null, at, left: at, day: '2024-03-04', previousId: null, previous: null };
const shown = (...tags) => app.get(SerializerService).serialize(visit, Visit, { tags });

test("the module's defaults hold without a schema, and under one", () => {
  expect(shown()).toEqual({
    id: null,
    note: '',
    at: '04/03/2024 23:30',
    left: '23:30',
    day: '2024-03-04',
    previousId: null,
    previous: null,
  });
  expect(shown('linked')).toEqual({ id: null, previous: null });
});

test('a schema overrides them', () => {
  expect(shown('own')).toEqual({ note: '', at: '2024', left: '23:30', day: '2024-03-04', previousId: 0 });
});

test("the module's date pattern also parses a caller's input", async () => {
  await Visit.create({ at });
  expect(
    await app.get(QueryService).count(Visit, { filter: { at: '04/03/2024 23:30' } }, { context: {} }),
  ).toBe(1);
});
