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

function listed(ranges: Ranges, escape: (hex: string) => string): string {
  return ranges.map((range) => range.map((code) => escape(code.toString(16))).join('-')).join('');
}

const forPostgres = (hex: string) =>
  hex.length > 4 ? `\\U${hex.padStart(8, '0')}` : `\\u${hex.padStart(4, '0')}`;

/** These two go between the brackets of a PostgreSQL pattern. */
export const UNSPACED = listed(unspaced, forPostgres);
export const SEPARATORS = listed(separators, forPostgres);

const UNSPACED_RUN = new RegExp(`[${listed(unspaced, (hex) => `\\u{${hex}}`)}]+`, 'gu');

export function unspacedRuns(text: string): string[] {
  return text.match(UNSPACED_RUN) ?? [];
}
