import { readFile, writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';

export const PAGE = 'docs/performance.md';

export const inRepository = (path) => fileURLToPath(new URL(`../../../../${path}`, import.meta.url));

/** Rewrites what stands between `<!-- bench:name -->` and `<!-- /bench -->`. */
export async function publishSections(path, sections) {
  let page = await readFile(inRepository(path), 'utf8');
  for (const [name, text] of Object.entries(sections)) {
    const opening = `<!-- bench:${name} -->`;
    const section = new RegExp(`${opening}(?:(?!<!-- bench:).)*?<!-- /bench -->`, 's');
    if (!section.test(page)) throw new Error(`${path} lacks ${opening} or its <!-- /bench -->.`);
    page = page.replace(section, () => `${opening}\n\n${text}\n\n<!-- /bench -->`);
  }
  await writeFormatted(path, page);
}

export async function writeFormatted(path, text) {
  const filepath = inRepository(path);
  await writeFile(filepath, await format(text, { ...(await resolveConfig(filepath)), filepath }));
  console.log(`Wrote ${path}.`);
}

export function markdown([headings, ...rows]) {
  return [headings, headings.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n');
}
