import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { blocksOf, lineAt } from './read-page.mjs';

/**
 * The code blocks in the JSDoc of a folder's files. An editor shows each alone, so each becomes a page of its own.
 * `unfenced` lists the examples that have no `ts` block, and so would pass unseen.
 */
export function readExamples(folder) {
  const files = readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => join(folder, name))
    .map((path) => ({ path, text: readFileSync(path, 'utf8').replace(/^ +\* ?|\r/gm, '') }));
  return {
    pages: files.flatMap(({ path, text }) =>
      blocksOf(text).map((block) => ({ path, blocks: [block], given: 'jsdoc' })),
    ),
    unfenced: files.flatMap(({ path, text }) =>
      [...text.matchAll(/^@example(?!\n```ts\n)/gm)].map(
        ({ index }) => `${path}:${lineAt(text, index)}: A \`ts\` block must follow @example.`,
      ),
    ),
  };
}
