// The classes of characters are spelt out, because those of a regular expression depend on the database's locale.
type Ranges = readonly (readonly [first: number, last: number])[];

/** Chinese, Japanese and Korean, whose words no space sets apart from their neighbours or endings. */
const unspaced: Ranges = [
  [0x1100, 0x11ff],
  [0x3005, 0x3007],
  [0x3041, 0x30fa],
  [0x30fc, 0x318e],
  [0x31f0, 0x31ff],
  [0x3400, 0x9fff],
  [0xac00, 0xd7a3],
  [0xf900, 0xfaff],
  [0xff66, 0xff9f],
  [0x20000, 0x323af],
];

/** Control characters, punctuation, symbols and emoji: all that parts words, but for the space. */
const separators: Ranges = [
  [0x01, 0x1f],
  [0x21, 0x2f],
  [0x3a, 0x40],
  [0x5b, 0x60],
  [0x7b, 0xbf],
  [0xd7, 0xd7],
  [0xf7, 0xf7],
  [0x2000, 0x200b],
  [0x200e, 0x206f],
  [0x20a0, 0x20cf],
  [0x2190, 0x2bff],
  [0x2e00, 0x2e7f],
  [0x3000, 0x3004],
  [0x3008, 0x3020],
  [0x30fb, 0x30fb],
  [0xfe00, 0xfe0f],
  [0xff01, 0xff0f],
  [0xff1a, 0xff20],
  [0x1f000, 0x1faff],
];

/** Thai, Lao, Myanmar and Khmer, which are written without spaces too. */
const southeastAsian: Ranges = [
  [0x0e01, 0x0e3a],
  [0x0e40, 0x0e4e],
  [0x0e81, 0x0ecf],
  [0x0edc, 0x0edf],
  [0x1000, 0x103f],
  [0x1050, 0x108f],
  [0x1780, 0x17d3],
];

/** The punctuation of Hebrew, Arabic and those four. */
const furtherSeparators: Ranges = [
  [0x05c0, 0x05c0],
  [0x05c3, 0x05c3],
  [0x060c, 0x060d],
  [0x061b, 0x061b],
  [0x061f, 0x061f],
  [0x066a, 0x066d],
  [0x06d4, 0x06d4],
  [0x0e3f, 0x0e3f],
  [0x0e4f, 0x0e4f],
  [0x0e5a, 0x0e5b],
  [0x104a, 0x104f],
  [0x17d4, 0x17db],
];

/** Soft hyphens, joiners, marks of direction and variation selectors, which a reader does not see in a word. */
const invisible: Ranges = [
  [0xad, 0xad],
  [0x034f, 0x034f],
  [0x061c, 0x061c],
  [0x180b, 0x180e],
  [0x200d, 0x200f],
  [0x202a, 0x202e],
  [0x2060, 0x206f],
  [0xfe00, 0xfe0f],
  [0xfeff, 0xfeff],
  [0xe0100, 0xe01ef],
];

/** Apostrophes, hyphens and breaks of no width. People type the parts that these link either apart or as one word. */
const links: Ranges = [
  [0x27, 0x27],
  [0x2d, 0x2d],
  [0x02bb, 0x02bc],
  [0x05be, 0x05be],
  [0x05f3, 0x05f4],
  [0x200b, 0x200c],
  [0x2010, 0x2011],
  [0x2018, 0x2019],
];

/** The vowel and cantillation marks of Hebrew and Arabic, and the stroke that lengthens an Arabic word. */
const vowelMarks: Ranges = [
  [0x0591, 0x05bd],
  [0x05bf, 0x05bf],
  [0x05c1, 0x05c2],
  [0x05c4, 0x05c7],
  [0x0610, 0x061a],
  [0x0640, 0x0640],
  [0x064b, 0x065f],
  [0x0670, 0x0670],
  [0x06d6, 0x06ed],
];

function listed(ranges: Ranges, escape: (hex: string) => string): string {
  return ranges.map((range) => range.map((code) => escape(code.toString(16))).join('-')).join('');
}

const forPostgres = (hex: string) =>
  hex.length > 4 ? `\\U${hex.padStart(8, '0')}` : `\\u${hex.padStart(4, '0')}`;

/** These go between the brackets of a PostgreSQL pattern. */
export const INVISIBLE = listed(invisible, forPostgres);
export const LINKS = listed(links, forPostgres);
export const VOWEL_MARKS = listed(vowelMarks, forPostgres);

function classes(unspacedRanges: Ranges, separatorRanges: Ranges) {
  return {
    unspaced: listed(unspacedRanges, forPostgres),
    separators: listed(separatorRanges, forPostgres),
    run: new RegExp(`[${listed(unspacedRanges, (hex) => `\\u{${hex}}`)}]+`, 'gu'),
  };
}

const earlier = classes(unspaced, separators);
const current = classes(
  [...unspaced, ...southeastAsian],
  [...separators, ...furtherSeparators, ...links, ...invisible],
);

/** The classes that differ between the formats of an index. */
export function charactersOf(format: number) {
  return format < 3 ? earlier : current;
}

export function unspacedRuns(text: string, format: number): string[] {
  return text.match(charactersOf(format).run) ?? [];
}
