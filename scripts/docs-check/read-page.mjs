import { readFileSync } from 'node:fs';

const fenced = /^( *)```(\w*).*\n([^]*?)^\1```$/gm;

/** Splits a Markdown file into its code blocks and its prose. Both keep their line numbers. */
export function readPage(path) {
  const text = readFileSync(path, 'utf8').replaceAll('\r\n', '\n');
  return { path, blocks: blocksOf(text), prose: text.replace(fenced, (block) => block.replace(/.+/g, '')) };
}

export function blocksOf(text) {
  return [...text.matchAll(fenced)].map(({ 2: language, 3: code, index }) => ({
    language: language === 'typescript' ? 'ts' : language,
    code,
    line: lineAt(text, index) + 1,
  }));
}

export function lineAt(text, index) {
  return text.slice(0, index).split('\n').length;
}
