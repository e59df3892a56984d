import { invalidQuery } from '../filter/name-resolver.js';

/** PostgreSQL reads these as fixed offsets, or as zones in another part of the world. */
const ZONES: Readonly<Record<string, string>> = {
  CET: 'Europe/Brussels',
  MET: 'Europe/Brussels',
  EET: 'Europe/Athens',
  WET: 'Europe/Lisbon',
  IST: 'Asia/Kolkata',
};

/** `Intl` takes these for other zones than people do: BST is Bangladesh there. */
const MISLEADING = ['ACT', 'ART', 'AST', 'BST', 'ECT', 'NST', 'SST'];

/** A name that PostgreSQL cannot mistake. Offsets are refused: it reads `+02:00` and `UTC+2` as two hours behind UTC. */
export function checkTimeZone(given: unknown, pointer: string): string {
  const zone = typeof given === 'string' && /^[a-z]/i.test(given) ? zoneNamed(given) : undefined;
  if (zone) return zone;
  throw invalidQuery(pointer, 'Expected the name of a time zone, such as Europe/Oslo.', 'invalid_value');
}

function zoneNamed(name: string): string | undefined {
  if (MISLEADING.includes(name.toUpperCase())) return undefined;
  try {
    const { timeZone } = new Intl.DateTimeFormat('en', { timeZone: name }).resolvedOptions();
    // `Intl` prefers old spellings of places, which a server may no longer have.
    return name.includes('/') ? name : (ZONES[name.toUpperCase()] ?? timeZone);
  } catch {
    return undefined;
  }
}
