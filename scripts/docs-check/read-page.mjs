import { readFileSync } from 'node:fs';

const fenced = /^( *)```(\w*).*\n([^]*?)^\1```$/gm;

/** Splits a Markdown file into its code blocks and its prose. Both keep their line numbers. */
export function readPage(path) {
  const text = readFileSync(path, 'utf8').replaceAll('\r\n', '\n');
  const blocks = [...text.matchAll(fenced)].map(({ 2: language, 3: code, index }) => ({
    language: language === 'typescript' ? 'ts' : language,
    code,
    line: lineAt(text, index) + 1,
  }));
  return { path, blocks, prose: text.replace(fenced, (block) => block.replace(/.+/g, '')) };
}

export function lineAt(text, index) {
  return text.slice(0, index).split('\n').length;
}
