import fc from 'fast-check';
import { Searchable, SearchService } from 'nestjs-sequelize-resources';
import { Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { useApp } from '../support/app.js';
import { propertyRun } from '../support/property.js';

@Table({ tableName: 'blocks', paranoid: true, createdAt: false, updatedAt: false })
class Block extends Model {
  @Column(DataType.JSONB) declare content;
}

@Searchable({
  fields: { parsed: 'A', verbatim: 'B', list: 'C', 'blocks.content': 'D' },
  language: 'simple',
  live: true,
})
@Table({ tableName: 'pages', timestamps: false })
class Page extends Model {
  @Column(DataType.JSONB) declare parsed;
  @Column(DataType.JSON) declare verbatim;
  @Column(DataType.ARRAY(DataType.JSONB)) declare list;
  @HasMany(() => Block, 'page_id') declare blocks;
}

const app = useApp({ entities: [Page] });
const highlights = async (text) =>
  (await app.get(SearchService).search(Page, text, { fields: ['id'] }, { highlight: true })).map(
    ({ highlight }) => highlight,
  );

const content = { body: 'Hours\nWeekends\t"only" C:\\new', tags: [{ size: 42, open: true, note: null }] };

test.each([
  ['jsonb', { parsed: content }],
  ['json', { verbatim: content }],
  ['jsonb[]', { list: [content] }],
  ['a related row', { blocks: [{ content }] }],
])('in %s, the strings and numbers are searched, and the keys are not', async (_, page) => {
  await Page.create(page, { include: [Block] });
  expect(await highlights('weekends new 42')).toEqual([
    'Hours\n<mark>Weekends</mark>\t&quot;only&quot; C:\\<mark>new</mark> <mark>42</mark>',
  ]);
  expect(await highlights('"hours weekends only"')).toHaveLength(1);
  expect(await highlights('body or size or true or null or nweekends')).toEqual([]);
});

test('escapes are read, and those that PostgreSQL refuses to read do not stop a write', async () => {
  const text = String.raw`{"a\u0000" : "caf\u00e9 \ud801\udc28x \u0000 \uD83D \udc00 \\u0000end", "b": 1e999999}`;
  await app.rows('INSERT INTO pages (verbatim) VALUES ($1)', [text]);
  expect(await highlights('cafe 𐐨x u0000end')).toHaveLength(1);
});

test('any string is indexed as it would be outside JSON', async () => {
  const piece = fc.constantFrom(...'ab1é"\\:,{}[] \n\t\u0001u😀');
  const text = fc.array(piece).map((pieces) => pieces.join(''));
  await fc.assert(
    fc.asyncProperty(text, text, async (key, value) => {
      const [{ id }] = await app.rows('INSERT INTO pages (verbatim) VALUES ($1) RETURNING id', [
        JSON.stringify({ [key]: [value] }, null, 1),
      ]);
      const [{ spelling }] = await app.rows(
        'SELECT "spelling:verbatim" AS spelling FROM pages_search WHERE "key:id" = $1',
        [id],
      );
      expect(spelling.match(/\S+/g)).toEqual(value.replaceAll('é', 'e').match(/[abeu1]+/g));
    }),
    propertyRun({ seed: 18, numRuns: 60 }),
  );
});
