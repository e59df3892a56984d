import fc from 'fast-check';
import { Searchable, SearchService } from 'nestjs-sequelize-resources';
import { Column, DataType, Model, Table } from 'sequelize-typescript';
import { useApp } from '../support/app.js';
import { propertyRun } from '../support/property.js';

function searchable(name, options = {}, columns = ['text']) {
  class Text extends Model {}
  for (const column of columns) Column({ type: DataType.TEXT })(Text.prototype, column);
  Table({ modelName: name, tableName: name, timestamps: false })(Text);
  Searchable({ fields: Object.fromEntries(columns.map((column) => [column, 'A'])), ...options })(Text);
  return Text;
}

const vocabularies = {
  english: 'thé the Đỗ do Ås as running runs naïve résumé résumés of cats cat a I',
  portuguese: 'informação informações configuração configurações é e não são pão pães país pais à',
  spanish: 'información informaciones canción canciones él el más está estás niño niños año ano',
  french: "réserver réservée sécurité sécurités dernier dernière été étés thé à l'été où œuvre œuvres",
  german: 'Haus Häuser für Straße Straßen über schön schon Müller Mueller größer groß',
  russian: 'ёлка ёлки елка всё все книга книги й и мой мои',
  greek: 'άνθρωπος ανθρώπου ΟΔΟΣ οδός και ή',
  turkish: 'kitap kitapları için İstanbul ışık IŞIK çok şu',
};
const languages = Object.keys(vocabularies);
const byLanguage = languages.flatMap((language) =>
  [false, true].map((prefix) => [
    language,
    prefix,
    searchable(`${language}_${prefix}`, { language, prefix }),
  ]),
);
const [Plain, Typed] = byLanguage.slice(0, 2).map(([, , entity]) => entity);
const Simple = searchable('simple', { language: 'simple' });
const wideColumns = [...'abcdef'];
const Wide = searchable('wide', {}, wideColumns);
const LiveWide = searchable('live_wide', { live: true, prefix: true }, wideColumns);

const app = useApp({
  entities: [...byLanguage.map(([, , entity]) => entity), Simple, Wide, LiveWide],
  keepRows: true,
});
const search = (entity, text, options?) => app.get(SearchService).search(entity, text, {}, options);
const found = async (...args) => (await search(...args)).map(({ text }) => text);
const idsOf = async (entity, text, options?) =>
  (await app.get(SearchService).search(entity, text, { fields: ['id'] }, options)).map(({ id }) => id);

async function store(entity, rows) {
  await entity.truncate({ restartIdentity: true });
  await entity.bulkCreate(rows.map((row) => (typeof row === 'string' ? { text: row } : row)));
  await app.get(SearchService).refresh(entity);
}

test.each(byLanguage)(
  'in %s, with prefix %s, whatever PostgreSQL finds is found',
  async (language, _, entity) => {
    const odd = ['INV-2332', 'a@b.example', '3.14', '-5', 'x/y', '<b>', '&amp;', 'http://a.example/p?q=1'];
    const word = fc.constantFrom(...vocabularies[language].split(' '), ...odd);
    const text = fc
      .array(fc.tuple(word, fc.constantFrom(' ', ' ', ' ', ', ', '-', '/')), { minLength: 1, maxLength: 6 })
      .map((pairs) => pairs.flat().join(''));
    const typed = fc.array(
      word.filter((one) => one !== '-5'),
      { minLength: 1, maxLength: 2 },
    );
    const run = propertyRun({ seed: 18, numRuns: 40 });
    await store(entity, fc.sample(text, { seed: run.seed, numRuns: 150 }));

    let hits = 0;
    await fc.assert(
      fc.asyncProperty(typed, fc.boolean(), async (words, isPhrase) => {
        const theirs = await app.rows(
          `SELECT text FROM ${entity.tableName}
         WHERE to_tsvector('${language}', text) @@ ${isPhrase ? 'phraseto' : 'plainto'}_tsquery('${language}', $1)`,
          [words.join(' ')],
        );
        const ours = await found(entity, isPhrase ? `"${words.join(' ')}"` : words.join(' '));
        expect(theirs.filter((row) => !ours.includes(row.text))).toEqual([]);
        hits += theirs.length;
      }),
      run,
    );
    expect(hits).toBeGreaterThan(0);
  },
);

describe('with prefix, every beginning of a text finds it', () => {
  async function expectFoundWhileTyped(text) {
    const characters = [...text];
    const beginnings = characters.map((_, index) => characters.slice(0, index + 1).join(''));
    const missed = [];
    for (const beginning of beginnings)
      if (!(await found(Typed, beginning)).includes(text)) missed.push(beginning);
    expect(missed).toEqual([]);
  }

  test.each([
    'Jean-Pierre d’Été',
    'DS-7604NI/4P v1.2e3',
    'will.i.am+x@mail.example',
    'to_do (2).tar.gz',
    'To be or not - a',
    'ฉันรักน้ำ مُحَمَّد ёж',
    'The "Who" 12" LP',
    'List<String> &amp; C#',
    '新しいiPhoneを買う',
  ])('%s', async (text) => {
    await store(Typed, [text]);
    await expectFoundWhileTyped(text);
  });

  test('of any letters, digits and punctuation', async () => {
    const piece = fc.constantFrom(...`aeIs19é売ßЖ -./@_'"<>&:+,~`, 'or', 'the', 'ing');
    const text = fc
      .tuple(fc.constantFrom('a', 'Q', '7', 'é', '売'), fc.array(piece, { maxLength: 8 }))
      .map((pieces) => pieces.flat().join(''))
      // A minus that begins a term negates it.
      .filter((one) => !/[ "]-[^ ]/.test(one));
    await fc.assert(
      fc.asyncProperty(text, async (one) => {
        await store(Typed, [one]);
        await expectFoundWhileTyped(one);
      }),
      propertyRun({ seed: 18, numRuns: 25 }),
    );
  });
});

describe('parts and runs', () => {
  const texts = [
    'Invoice INV-2332',
    'INV-1000 and PO-2332',
    'Cable black/whites',
    'jane.doe@example.com',
    'jane@other.org, will@example.com',
    'host 192.168.1.10',
    'Crème-brûlée',
    '<p class="note">bold</p> <script>a</script> kept <script>b</script>',
    '今月の売上、東京都',
    '東京と京都の上',
    '서울에서 맛집을 찾다',
    '新しいｉＰｈｏｎｅのｹｰｽ',
  ];
  beforeAll(() => store(Plain, texts));

  test.each([
    ['2332', [1, 2]],
    ['INV 2332', [1, 2]],
    ['inv/2332', [1]],
    ['"invoice inv 2332"', [1]],
    ['2332 -po', [1]],
    ['white', [3]],
    ['doe', [4]],
    ['jane.doe', [4]],
    ['example.com', [4, 5]],
    ['jane@example.com', []],
    ['will@example.com', [5]],
    ['168.1', [6]],
    ['192.168.10.1', []],
    ['"cremes brulees"', [7]],
    ['bold kept', [8]],
    ['note', []],
    ['売上', [9]],
    ['上', [9, 10]],
    ['東京都', [9]],
    ['京都 -売上', [10]],
    ['上東', []],
    ['서울 맛집', [11]],
    ['"서울에서 맛집"', [11]],
    ['iphone ケース', [12]],
    ['しいiPhone', [12]],
  ])('%s', async (text, ids) => expect((await idsOf(Plain, text)).sort((a, b) => a - b)).toEqual(ids));

  test.each([
    ['invoice 2332', '<mark>Invoice</mark> INV-<mark>2332</mark>'],
    ['white', 'Cable black/<mark>whites</mark>'],
    ['jane.doe@example.com', '<mark>jane.doe@example.com</mark>'],
    ['売上', '今月の<mark>売上</mark>、東京都'],
    ['東京 の上', '<mark>東京</mark>と京都<mark>の上</mark>'],
    ['iphone', '新しい<mark>ｉＰｈｏｎｅ</mark>のｹｰｽ'],
  ])('%s is highlighted as %s', async (text, highlight) => {
    expect(await search(Plain, text, { highlight: true })).toMatchObject([{ highlight }]);
  });

  test('a word counts once, however many readings have it', async () => {
    await store(Plain, ['mind plain', 'mind café/bar', 'mind plain']);
    expect(await idsOf(Plain, 'mind')).toEqual([1, 2, 3]);
  });
});

describe.each([
  ['English', Plain],
  ['English with prefix', Typed],
  ['no language', Simple],
])('plain spellings in %s', (_, entity) => {
  // Brackets show what is marked.
  const cases = [
    ['Neue [Kranken\u00adhaus\u00adreform] heute', 'krankenhausreform', '"neue krankenhausreform"'],
    ['Ein [Dampfschiff]', 'dampf\u00adschiff', '\ufeffdampfschiff\u200e'],
    ['A [water\u200bproof] [rain\u2060co\u200dat] 👨\u200d👩', 'waterproof raincoat'],
    ['[می\u200cخواهم] بروم', 'میخواهم'],
    ['قال [مُحَمَّدٌ]، نعم', 'محمد', 'مُحَمَّد'],
    ['هذا [الكتـــاب] جديد', 'الكتاب', 'الْكِتَابُ'],
    ['مع [أحمد]', 'احمد'],
    ['[שָׁלוֹם] עֲלֵיכֶם', 'שלום'],
    ['דובר [צה״ל]', 'צהל'],
    ['Новогодняя [ёлка]', 'елка', 'ЁЛКА'],
    ['Царь [Петр]', 'пётр'],
    ['Старый [за\u0301мок]', 'замок'],
    ["Conan [O'Brien] & O", 'obrien'],
    ['Ed [O’Neill]', 'oneill'],
    ['Free [Wi-Fi], hi fi', 'wifi'],
    ['A [Blu‑ray-ready] player', 'bluray'],
    ['Send [email]', 'e-mail'],
    ['ฉันรัก[ภาษา]ไทยมาก', 'ภาษา'],
    ['ดื่ม[น้ำ]เย็น', 'น้ำ'],
    ['ຂ້ອຍຮັກ[ພາສາ]ລາວ', 'ພາສາ'],
    ['ខ្ញុំស្រឡាញ់[ភាសា]ខ្មែរ', 'ភាសា'],
  ];
  const plain = (text) => text.replace(/[[\]]/g, '');
  const html = (text) =>
    text.replace(/[[\]&']/g, (one) => ({ '[': '<mark>', ']': '</mark>', '&': '&amp;', "'": '&#39;' })[one]);
  beforeAll(() => store(entity, [...cases.map(([text]) => plain(text)), '3-5 days, мой', 'กิน\u200bข้าว']));

  test.each(cases)('%s', async (text, ...searches) => {
    for (const typed of searches) {
      const hits = await search(entity, typed, { highlight: true });
      expect(hits).toMatchObject([{ text: plain(text), highlight: expect.any(String) }]);
      if (!typed.startsWith('"')) expect(hits[0].highlight).toBe(html(text));
    }
  });

  test.each([
    '"conan obrien"',
    "o'brien",
    'brien',
    '"free wifi"',
    '"free wi fi"',
    'wi-fi',
    'water proof',
    'กินข้าว',
  ])('%s finds one row', async (typed) => expect(await found(entity, typed)).toHaveLength(1));

  test.each(['35', 'мои', '"wifi free"', 'wifi -wi-fi', 'ษาภา'])('%s finds none', async (typed) =>
    expect(await found(entity, typed)).toEqual([]),
  );
});

describe.each([
  ['materialized', Wide],
  ['live', LiveWide],
])('large rows in a %s index', (_, entity) => {
  const counted = (length, word) => Array.from({ length }, (_, index) => word(index)).join(' ');
  const spelt = (number, first) =>
    [...number.toString(24).padStart(4, '0')]
      .map((digit) => String.fromCodePoint(first + parseInt(digit, 24)))
      .join('');

  test('a long field hides no phrase in another, nor a run at its own end', async () => {
    const long = `${counted(17000, (index) => (index % 9 ? `w${index % 90}` : 'silent'))} 今月の売上 INV-2332`;
    await store(entity, [{ a: long, b: 'Silent Spring', c: long }]);
    for (const text of ['"silent spring"', '売上', 'inv/2332'])
      expect(await idsOf(entity, text)).toEqual([1]);
    expect(await idsOf(entity, '"spring silent"')).toEqual([]);
  });

  test('words are found far into a text, and where its pieces meet', async () => {
    const filler = (length) => 'lorem ipsum '.repeat(length).slice(0, length - 1) + ' ';
    await store(entity, [
      { a: `${filler(99_996)}straddling ${filler(300_000)}Crème brûlées 今月の売上 a/b7` },
    ]);
    for (const text of ['straddle', 'brûlée', '"creme brulees"', '売上', 'b7'])
      expect(await idsOf(entity, text)).toEqual([1]);
  });

  test('a row that no one tsvector could hold is indexed, and found by each field', async () => {
    const word = (field, index) => spelt(field * 20000 + index, 0x430);
    const huge = Object.fromEntries(
      wideColumns.map((name, field) => [name, counted(20000, (index) => word(field, index))]),
    );
    await store(entity, [huge, { a: 'small' }]);
    expect(await idsOf(entity, `${word(0, 5)} ${word(5, 19999)}`)).toEqual([1]);
    expect(await idsOf(entity, `"${word(4, 7)} ${word(4, 8)}"`)).toEqual([1]);
    for (const text of ['small', `-${word(3, 0)}`]) expect(await idsOf(entity, text)).toEqual([2]);
  });

  test('the texts that the parser would take minutes over are indexed', async () => {
    const units = ['<!--', 'a_', '/.', 'a-1.', "a'"];
    await store(
      entity,
      units.map((unit) => ({ a: `<!-- hidden --> start ${unit.repeat(30_000)} finish` })),
    );
    expect(await idsOf(entity, 'start finish')).toEqual([1, 2, 3, 4, 5]);
  });

  test('the texts that grow most in the parser are indexed', async () => {
    const deseret = (index) => spelt(index, 0x10428);
    await store(entity, [
      { a: `start ${counted(12000, (index) => `${deseret(index)}-${deseret(index + 12000)}`)}` },
      { a: `start ${'ﷺ'.repeat(100000)}`, b: 'Ⱥ'.repeat(1000) },
    ]);
    expect(await idsOf(entity, 'start')).toEqual([1, 2]);
    expect(await idsOf(entity, 'Ⱥ'.repeat(1000))).toEqual([]);
  });
});
