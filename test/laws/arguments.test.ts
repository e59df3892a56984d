// A call's arguments are never dropped: wherever a context is put, the call obeys it or is refused.
import fc from 'fast-check';
import {
  Embedded,
  EmbedService,
  QueryService,
  Resource,
  ResourceError,
  SchemaService,
  Searchable,
  SearchService,
  SerializerService,
  View,
  ViewService,
} from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { failure, useApp } from '../support/app.js';
import { propertyRun } from '../support/property.js';

@Table({ tableName: 'notes', timestamps: false })
class Note extends Model {
  @Column(DataType.TEXT) declare text: string;
}

@Searchable({ fields: { state: 'A' } })
@Resource({ policy: { scope: ({ clinic }) => ({ clinic }) } })
@Table({ tableName: 'beds', paranoid: true })
class Bed extends Model {
  @Column(DataType.INTEGER) declare clinic: number;
  @Column(DataType.TEXT) declare state: string;
  @HasMany(() => Note, 'bedId') declare notes: Note[];
}

@Table({ tableName: 'words', timestamps: false })
class Word extends Model {
  @Embedded() @HasMany(() => Note, 'wordId') declare context: Note[];
}

@View({ sql: 'SELECT id FROM beds', materialized: true })
@Table({ tableName: 'wards', timestamps: false })
class Ward extends Model {}

const t = useApp({ entities: [Bed, Word, Ward] });
const context = { clinic: 1 };
const stored = () => t.rows('SELECT id, clinic, state, "deletedAt" FROM beds ORDER BY id');

beforeEach(async () => {
  await t.rows(`INSERT INTO beds (clinic, state, "createdAt", "updatedAt", "deletedAt")
    VALUES (1, 'free', now(), now(), null), (2, 'free', now(), now(), null), (2, 'free', now(), now(), now())`);
  await t.get(SearchService).refresh(Bed);
});

const edit = { id: 2, state: 'taken' };
const free = { state: 'free' };
/** For each method, arguments that reach the second clinic when no rules apply, and how many it takes in all. */
const withRules = () => [
  [EmbedService, 'insert', [Bed, { clinic: 2 }], 4],
  [EmbedService, 'update', [Bed, edit], 4],
  [EmbedService, 'upsert', [Bed, edit], 4],
  [EmbedService, 'insertMany', [Bed, [{ clinic: 2 }]], 4],
  [EmbedService, 'upsertMany', [Bed, [edit]], 4],
  [EmbedService, 'save', [Bed.build({ clinic: 2 })], 3],
  [EmbedService, 'remove', [Bed, { id: 2 }], 4],
  [EmbedService, 'restore', [Bed, { id: 3 }], 4],
  [EmbedService, 'plan', [Bed, edit], 4],
  [EmbedService, 'updateMany', [Bed, free, { state: 'taken' }], 4],
  [EmbedService, 'removeMany', [Bed, free], 3],
  [QueryService, 'find', [Bed, {}], 3],
  [QueryService, 'findOne', [Bed, { id: 2 }, {}], 4],
  [QueryService, 'count', [Bed, {}], 3],
  [QueryService, 'paginate', [Bed, {}], 3],
  [QueryService, 'iterate', [Bed, {}], 3],
  [QueryService, 'aggregate', [Bed, { aggregates: { beds: { count: true } } }], 3],
  [SearchService, 'search', [Bed, 'free', {}], 4],
  [SearchService, 'searchByText', [Bed, 'free', {}], 4],
];
const others = () => [
  [SearchService, 'refresh', [Bed], 2],
  [SerializerService, 'serialize', [{ id: 1 }, Bed], 3],
  [SerializerService, 'defineSchema', [Note, {}], 3],
  [SerializerService, 'describe', [Bed], 2],
  [ViewService, 'sync', [], 1],
  [ViewService, 'plan', [], 1],
  [ViewService, 'drop', [], 1],
  [ViewService, 'list', [], 1],
  [ViewService, 'refresh', [Ward], 2],
  [ViewService, 'definition', [Ward], 2],
  [SchemaService, 'check', [], 1],
];

async function call(service, name, given) {
  const result = t.get(service)[name](...given);
  if (name !== 'iterate') return result;
  const rows = [];
  for await (const row of result) rows.push(row);
  return rows;
}

const at = (given, position, value) => Object.assign([...given], { [position]: value });

test('the lists above hold every public method', () => {
  const notPublic = /^(constructor|on[A-Z].*|review)$/;
  const isPrivate = {
    EmbedService: ['write', 'target', 'classOf'],
    QueryService: ['request', 'lockingRequest'],
    SearchService: ['request'],
    SerializerService: ['entityOf'],
    ViewService: ['syncAtBoot', 'syncAllBut', 'learnUnmanaged'],
  };
  const all = [...withRules(), ...others()];
  for (const service of new Set(all.map(([one]) => one))) {
    const methods = Object.getOwnPropertyNames(service.prototype).filter(
      (name) => !notPublic.test(name) && !isPrivate[service.name]?.includes(name),
    );
    expect(all.flatMap(([one, name]) => (one === service ? name : [])).sort()).toEqual(methods.sort());
  }
});

test('a context is obeyed or refused, in any place and any wrapping', async () => {
  const before = await stored();
  const wrappings = [
    (held) => ({ ...(Object.getPrototypeOf(held ?? 0) === Object.prototype && held), context }),
    () => ({ context }),
    () => ({ context, include: ['notes'] }),
    () => context,
    () => [{ context }],
    () => [{ association: 'notes', context }],
    () => ({ association: 'notes', context }),
    () => ({ include: [{ association: 'notes', context }] }),
    () => ({ options: { context } }),
    () => ({ reload: { context } }),
    () => Promise.resolve({ context }),
    () => new Map([['context', context]]),
    () => () => ({ context }),
    () => Object.create({ context }),
  ];
  const outcomeOf = async (service, name, given) => {
    const outcome = await call(service, name, given).then(
      (result) => ({ result }),
      (error) => ({ error }),
    );
    const after = await stored();
    await t.rows(`UPDATE beds SET state = 'free', "deletedAt" = null WHERE id = 1`);
    return { ...outcome, after };
  };
  await fc.assert(
    fc.asyncProperty(
      fc.nat(withRules().length - 1),
      fc.nat(3),
      fc.nat(wrappings.length - 1),
      async (method, step, wrapping) => {
        const [service, name, given, most] = withRules()[method];
        // The last needed argument, or one after it. A bare context in place of a filter or of values would be one.
        const position = Math.max(1, given.length - 1) + step;
        fc.pre(position >= given.length || wrapping < 3);
        const actual = await outcomeOf(
          service,
          name,
          at(given, position, wrappings[wrapping](given[position])),
        );
        if (actual.error) {
          expect(actual.error).toBeInstanceOf(ResourceError);
          expect(actual.after).toEqual(before);
          return;
        }
        const { result, after } = await outcomeOf(
          service,
          name,
          at(withRules()[method][2], most - 1, { context }),
        );
        const timeless = (value) =>
          JSON.stringify(value, (key, held) =>
            key === 'notes' ? undefined : key.endsWith('At') ? !held : held,
          );
        expect(timeless(actual)).toEqual(timeless({ result, after }));
        expect(actual.after.slice(1)).toEqual(before.slice(1));
      },
    ),
    propertyRun({ seed: 7, numRuns: 600 }),
  );
});

test('every method refuses a surplus argument, and options that it would not read', async () => {
  const before = await stored();
  for (const [service, name, given, most] of [...withRules(), ...others()]) {
    const mistakes = [
      at(given, most, {}),
      at(given, most + 1, false),
      at(given, most - 1, { contxt: context }),
      at(given, most - 1, true),
      at(given, most - 1, Bed),
      ...(given[0] === Bed || given[0] === Ward ? [given.slice(1)] : []),
    ];
    for (const mistake of mistakes) {
      const { code, message } = await failure(call(service, name, mistake));
      expect([code, message.split(':')[0]]).toEqual(['invalid_declaration', `${service.name}.${name}`]);
    }
  }
  expect(await stored()).toEqual(before);
});

test.each([
  ['a context for a view', () => t.get(ViewService).refresh(Ward, { context })],
  ['a search path for a sync', () => t.get(ViewService).sync({ searchPath: 'north' })],
  ['options in place of the entity', async () => t.get(SerializerService).serialize([], { context })],
  ['a context for describe', async () => t.get(SerializerService).describe(Bed, { context })],
  ['matchBy for a remove', () => t.get(EmbedService).remove(Bed, 1, { matchBy: ['state'] })],
  ['a reload for a restore', () => t.get(EmbedService).restore(Bed, 3, { reload: true })],
  ['two includes', () => t.get(EmbedService).insert(Bed, {}, ['notes'], { include: ['notes'] })],
  ['two objects of options', () => t.get(EmbedService).insert(Bed, {}, { context }, { reload: false })],
])('%s is refused', async (_, mistake) => {
  expect((await failure(mistake())).code).toBe('invalid_declaration');
});

test('a refusal rejects the promise or the loop, and a trailing undefined is no argument', async () => {
  const query = t.get(QueryService);
  await expect(query.find(Bed, {}, {}, {})).rejects.toThrow('Argument 4 is one too many');
  await expect(query.iterate(Bed, {}, {}, {}).next()).rejects.toThrow('Argument 4 is one too many');
  expect(await query.count(Bed, {}, { context }, undefined)).toBe(1);
});

describe('options in place of include', () => {
  const notes = [{ text: 'new' }];

  test.each([
    ['an option', [{ include: ['notes'], context }]],
    ['an argument', [['notes'], { context }]],
    ['one object', [{ association: 'notes' }, { context }]],
    ['an option after undefined', [undefined, { include: ['notes'], context }]],
  ])('include as %s names the relations to write', async (_, rest) => {
    const embed = t.get(EmbedService);
    expect(await embed.update(Bed, { id: 1, notes }, ...rest)).toMatchObject({ notes });
    expect((await failure(embed.update(Bed, { id: 2, notes }, ...rest))).code).toBe('not_found');
    expect(await t.rows('SELECT "bedId" FROM notes')).toEqual([{ bedId: 1 }]);
  });

  test('the transaction, reload and force are read there', async () => {
    const embed = t.get(EmbedService);
    const transaction = await t.sequelize.transaction();
    expect(await embed.insert(Bed, {}, { transaction, reload: false })).toEqual({ id: 4 });
    await transaction.rollback();
    await embed.remove(Bed, 1, { force: true, reload: false });
    expect((await stored()).map(({ id }) => id)).toEqual([2, 3]);
  });

  test('a relation named as an option is never taken for it, nor the option for the relation', async () => {
    const embed = t.get(EmbedService);
    for (const tree of [{ context: true }, { context: {} }, { context: [] }])
      expect((await failure(embed.insert(Word, { context: notes }, tree))).message).toMatch(
        /also a relation/,
      );
    expect(await t.rows('SELECT id FROM words')).toEqual([]);
    for (const third of [['context'], { include: ['context'] }, { context }])
      expect(await embed.insert(Word, { context: notes }, third)).toMatchObject({ context: notes });
  });
});
