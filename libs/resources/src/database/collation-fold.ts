const LETTERS = [...'abcdefghijklmnopqrstuvwxyz'];
const MARKS = /\p{M}/gu;
const KATAKANA = /[\u30a1-\u30f6]/g;

/**
 * Gives one spelling to the texts that an ICU collation holds equal. ICU has sort keys for this, but Node only compares,
 * so each character becomes the plainest one that the collation says it equals.
 */
export function collationFold(locale: string): (text: string) => string {
  const collator = collatorFor(locale);
  const { numeric } = collator.resolvedOptions();
  const known = new Map<string, string>();
  const fold = (character: string) => {
    let plain = known.get(character);
    if (plain === undefined) {
      plain = plainerForms(character).find((form) => collator.compare(form, character) === 0) ?? character;
      // Marks can be piled on a letter without end.
      if (character.length <= 2) known.set(character, plain);
    }
    return plain;
  };
  return (text) => {
    const folded = text.normalize('NFC').replace(/\P{M}\p{M}*/gsu, fold);
    return numeric ? folded.replace(/(?<!\d)0+(?=\d)/g, '') : folded;
  };
}

/** citext lowers letters by the database's locale, which `lowering` shows: it is what that makes of `ÉΣ`. */
export function citextFold(lowering: string): (text: string) => string {
  if (lowering === 'éς') return (text) => text.toLowerCase();
  // Letter by letter, with no regard to a word's end, and each into one.
  const letters = lowering === 'ÉΣ' ? /[A-Z]/g : /\P{Ll}/gu;
  return (text) => text.replace(letters, (letter) => [...letter.toLowerCase()][0]!);
}

function plainerForms(character: string): string[] {
  const lower = character.normalize('NFKC').toUpperCase().toLowerCase().normalize('NFC');
  const hiragana = lower.replace(KATAKANA, (kana) => String.fromCharCode(kana.charCodeAt(0) - 0x60));
  const bare = (text: string) => text.normalize('NFD').replace(MARKS, '').normalize('NFC');
  return [
    '',
    ...LETTERS,
    'ae',
    'oe',
    'ue',
    'ä',
    'ö',
    bare(hiragana),
    hiragana,
    lower,
    character.toLowerCase(),
    character.toLocaleLowerCase('tr'),
    bare(character),
  ];
}

/** A locale has its settings as `de-u-ks-level2` or as `de@colStrength=secondary`, and `Intl` reads neither. */
function collatorFor(locale: string): Intl.Collator {
  const has = (setting: RegExp) => setting.test(locale.toLowerCase());
  const keepsCase = has(/kc-true|-kc(?!-false)|colcaselevel=yes/);
  const options: Intl.CollatorOptions = {
    sensitivity: has(/ks-level1|colstrength=primary/)
      ? keepsCase
        ? 'case'
        : 'base'
      : has(/ks-level2|colstrength=secondary/) && !keepsCase
        ? 'accent'
        : 'variant',
    ignorePunctuation:
      has(/ka-shifted|colalternate=shifted/) &&
      !has(/ks-(level4|identic)|colstrength=(quaternary|identical)/),
    numeric: has(/-kn(?!-false)|colnumeric=yes/),
    collation: /(?:-co-|collation=)([a-z]{3,8})/i.exec(locale)?.[1] as Intl.CollatorOptions['collation'],
  };
  // English has no rules of its own, whereas `und` would stand for the locale of the process.
  return new Intl.Collator([/^[a-z]{2,3}(?![a-z])/i.exec(locale)?.[0] ?? 'en', 'en'], options);
}
