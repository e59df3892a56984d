// Does what a page of the manual tells its reader to do. CONTRIBUTING.md lists the kinds of block.
import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const steps = { sh: runCommands, console: replay, ts: saveFile, diff: editFile };

/** `addresses` pairs each address that the page prints with the one to use in its place. */
export async function followPage({ path, blocks }, terminal, addresses) {
  for (const { language, code, line } of blocks) {
    const text = addresses.reduce((sofar, [printed, real]) => sofar.replaceAll(printed, real), code);
    try {
      await steps[language]?.(text, terminal);
    } catch (error) {
      throw new Error(`${path}:${line}: ${error.message}\n${error.stdout ?? ''}`, { cause: error });
    }
  }
}

async function runCommands(text, terminal) {
  const [, before, start] = text.match(/^(.*?)(^[^\n]*\bnpm start\n)?$(?!.)/ms);
  await terminal.run(before);
  if (start) await terminal.serve(start);
}

async function replay(text, terminal) {
  const exchanges = text.split(/^\$ /m).slice(1);
  assert.notEqual(exchanges.length, 0, 'The block has no command.');
  for (const exchange of exchanges) {
    const [, command, claimed] = exchange.match(/^((?:.*\\\n)*.*)\n([^]*)/);
    const printed = await terminal.run(command);
    if (printed.trim() !== claimed.trim())
      throw new Error(`${command}\n  claims ${claimed.trim()}\n  prints ${printed.trim()}`);
  }
}

function saveFile(text, { folder }) {
  const [, name] = text.match(/^\/\/ ([\w./-]+\.ts)\n/) ?? [];
  if (!name) return;
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), text);
}

function editFile(text, { folder }) {
  const [, name, hunks] = text.match(/^--- (.+)\n([^]*)/);
  let content = readFileSync(join(folder, name), 'utf8');
  for (const hunk of hunks.split(/^@@\n/m)) {
    const [before, after] = [/^\+.*\n/gm, /^-.*\n/gm].map((other) =>
      hunk.replace(other, '').replace(/^./gm, ''),
    );
    const parts = content.split(before);
    assert.equal(parts.length, 2, `${name} must hold these lines exactly once:\n${before}`);
    content = parts.join(after);
  }
  writeFileSync(join(folder, name), content);
}
