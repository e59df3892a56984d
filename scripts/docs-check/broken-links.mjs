import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { lineAt, readPage } from './read-page.mjs';

/** Lists the relative links that lead to no file, or to no heading in it. */
export function brokenLinks(pages) {
  return pages.flatMap(({ path, prose }) => {
    const text = prose.replace(/`[^`\n]*`/g, '');
    return [...text.matchAll(/\]\(([^)\s]+)/g)]
      .filter(([, link]) => !/^[a-z]+:/.test(link) && !leadsSomewhere(path, link))
      .map(({ 1: link, index }) => `${path}:${lineAt(text, index)}: ${link} does not exist.`);
  });
}

function leadsSomewhere(from, link) {
  const [file, anchor] = link.split('#');
  const target = file ? join(dirname(from), file) : from;
  return existsSync(target) && (!anchor || !target.endsWith('.md') || anchorsOf(target).has(anchor));
}

/** As GitHub makes them: a repeated heading gets a number. */
function anchorsOf(path) {
  const anchors = new Set();
  for (const [, heading] of readPage(path).prose.matchAll(/^#+ (.+)/gm)) {
    const slug = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.add(anchor);
  }
  return anchors;
}
