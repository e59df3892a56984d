import { existsSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import ts from 'typescript';
import { compilerOptions } from './compiler-options.mjs';

// A name that several of these export comes from the first.
const packages = [
  'nestjs-sequelize-resources',
  'sequelize-typescript',
  '@nestjs/common',
  '@nestjs/core',
  '@nestjs/sequelize',
  '@nestjs/swagger',
  'sequelize',
  'class-validator',
];

// Sequelize exports an `Error`, which would hide the global one.
const neverImported = new Set(['default', 'Error']);

// A block that opens with its file's name is part of the tutorial's project, which `test:package` builds and runs.
const projectFile = /^\/\/ [\w./-]+\.ts\n/;

/**
 * Compiles each `ts` block as a module. Those of `abridged` pages get the imports that they leave out: from the page's
 * earlier blocks, then from its file in given/, then from the packages.
 */
export function compileErrors({ standalone, abridged }) {
  const packageList = resolve('packages.ts');
  const sources = new Map([[packageList, packages.map((name) => `import '${name}';`).join('\n')]]);
  for (const page of [...standalone, ...abridged]) {
    for (const { file, text } of modulesOf(page)) sources.set(file, text);
  }
  const files = [...sources.keys(), ...new Set(abridged.flatMap(givenFiles))];
  const compile = compilerFor(files, sources);

  // The first pass only finds out who declares which name.
  const draft = compile();
  const checker = draft.getTypeChecker();
  const exportsOf = (node, from) => importsFor(checker, checker.getSymbolAtLocation(node), from);
  const fromPackages = draft
    .getSourceFile(packageList)
    .statements.toReversed()
    .flatMap(({ moduleSpecifier }) => exportsOf(moduleSpecifier, moduleSpecifier.text));
  const fromFile = (file) => exportsOf(draft.getSourceFile(file), file.replace(/\.ts$/, '.js'));
  for (const page of abridged) {
    let imports = new Map([...fromPackages, ...givenFiles(page).flatMap(fromFile)]);
    for (const { file, text } of modulesOf(page)) {
      const scope = draft.getSourceFile(file).locals;
      const missing = [...new Set(text.match(/[\w$]+/g))].filter((name) => !scope.has(name));
      sources.set(file, text + missing.map((name) => imports.get(name) ?? '').join(''));
      imports = new Map([...imports, ...fromFile(file)]);
    }
  }

  const program = compile();
  return files
    .map((file) => program.getSourceFile(file))
    .flatMap((source) => [
      ...program.getSyntacticDiagnostics(source),
      ...program.getSemanticDiagnostics(source),
    ])
    .map(describe);
}

/** Each block keeps its lines of the page, and exports what it declares. */
function modulesOf({ path, blocks }) {
  return blocks
    .filter(({ language, code }) => language === 'ts' && !projectFile.test(code))
    .map(({ code, line }) => ({
      file: resolve(`${path}.${line}.ts`),
      text: '\n'.repeat(line - 1) + code + exportList(code),
    }));
}

function exportList(code) {
  const names = (node) => {
    if (ts.isVariableStatement(node)) return node.declarationList.declarations.flatMap(names);
    if (!node.name) return [];
    if (!ts.isIdentifier(node.name)) return node.name.elements.flatMap(names);
    const isType = ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node);
    return [`${isType ? 'type ' : ''}${node.name.text}`];
  };
  const unexported = ts
    .createSourceFile('block.ts', code, compilerOptions.target)
    .statements.filter(
      ({ modifiers }) => !modifiers?.some(({ kind }) => kind === ts.SyntaxKind.ExportKeyword),
    );
  return `export { ${unexported.flatMap(names).join(', ')} };\n`;
}

function givenFiles({ path, given = path.replace(/^docs[\\/]|\.md$/g, '') }) {
  return [resolve(`scripts/docs-check/given/${given}.ts`)].filter(existsSync);
}

/** Pairs each export of a module with the statement that imports it. */
function importsFor(checker, module, from) {
  if (!module) throw new Error(`Cannot find ${from}. Run "npm ci" and "npm run build" first.`);
  return checker
    .getExportsOfModule(module)
    .filter(({ name }) => !neverImported.has(name))
    .map((symbol) => {
      const { flags } = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
      const keyword = flags & ts.SymbolFlags.Value ? 'import' : 'import type';
      return [symbol.name, `${keyword} { ${symbol.name} } from ${JSON.stringify(from)};`];
    });
}

/** Serves `sources` from memory, and parses every other file once for both passes. */
function compilerFor(files, sources) {
  const host = ts.createCompilerHost(compilerOptions);
  const { fileExists, readFile, getSourceFile } = host;
  const parsed = new Map();
  host.fileExists = (file) => sources.has(resolve(file)) || fileExists(file);
  host.readFile = (file) => sources.get(resolve(file)) ?? readFile(file);
  host.getSourceFile = (file, options) => {
    if (sources.has(resolve(file)) || !parsed.has(file)) parsed.set(file, getSourceFile(file, options));
    return parsed.get(file);
  };
  return () => ts.createProgram(files, compilerOptions, host);
}

function describe({ file, start, messageText }) {
  const path = relative('.', file.fileName).replace(/\.\d+\.ts$/, '');
  const { line } = file.getLineAndCharacterOfPosition(start);
  return `${path}:${line + 1}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
}
