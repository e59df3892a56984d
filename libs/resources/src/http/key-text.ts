import { errorAt } from '../errors/resource-error.js';

export function splitKey(text: string): string[] {
  try {
    return text.split(',').map((part) => decodeURIComponent(part));
  } catch {
    throw errorAt('invalid_key', '', 'A part of the key is not percent-encoded.');
  }
}

export function joinKey(parts: readonly unknown[]): string {
  return parts.map((part) => encodeURIComponent(String(part))).join(',');
}

/**
 * Whether a key takes a comma after it in a URL, because it would be read as a route's name or be dropped from the path.
 * Percent-encoding would not do: Fastify, proxies and URL parsers undo it.
 */
export function needsComma(key: string, reserved: ReadonlySet<string>): boolean {
  return /^\.{0,2}$/.test(key) || reserved.has(key.toLowerCase());
}
