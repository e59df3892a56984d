// Checks the manual against the built package: its links, its TypeScript blocks and those of the JSDoc, and the
// requests that it prints.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { brokenLinks } from './docs-check/broken-links.mjs';
import { compileErrors } from './docs-check/compile-errors.mjs';
import { exampleFailures } from './docs-check/example-failures.mjs';
import { httpExampleFailures } from './docs-check/http-examples.mjs';
import { readExamples } from './docs-check/read-examples.mjs';
import { readPage } from './docs-check/read-page.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const readme = readPage('README.md');
const topics = readdirSync('docs', { recursive: true }).filter((name) => name.endsWith('.md'));
const manual = [readPage('CONTRIBUTING.md'), ...topics.map((name) => readPage(join('docs', name)))];
const httpPages = ['rest', 'url-grammars', 'controllers'].map((name) => readPage(`docs/${name}.md`));
const jsdoc = readExamples('libs/resources/src');

report('links', brokenLinks([readme, ...manual]));
report('TypeScript blocks', [
  ...jsdoc.unfenced,
  ...compileErrors({ standalone: [readme], abridged: [...manual, ...jsdoc.pages] }),
]);
report("the README's example", await exampleFailures(readme));
report("the reference's curl examples", await httpExampleFailures(httpPages));

function report(title, problems) {
  console.log(`${problems.length > 0 ? 'FAILED' : 'ok    '}  ${title}`);
  for (const problem of problems) console.log(problem);
  if (problems.length > 0) process.exitCode = 1;
}
