import { relative, resolve } from 'node:path';
import ts from 'typescript';

// The files beside this one are compiled, never run. An @ts-expect-error with nothing to catch is an error too.
const config = ts.getParsedCommandLineOfConfigFile('test/types/tsconfig.json', {}, ts.sys);
const program = ts.createProgram(config.fileNames, config.options);
const checker = program.getTypeChecker();
const isLibrary = (node) => resolve(node.getSourceFile().fileName).startsWith(resolve('libs'));

function placeOf(file, position) {
  return `${relative('.', file.fileName)}:${file.getLineAndCharacterOfPosition(position).line + 1}`;
}

test.each(['entities.ts', 'queries.ts', 'writes.ts', 'aggregates.ts', 'plain-models.ts'])(
  '%s compiles, but for the lines that must not',
  (name) => {
    const source = program.getSourceFile(resolve('test/types', name));
    const problems = [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)];
    expect(
      problems.map(
        ({ start, messageText }) =>
          `${placeOf(source, start)} ${ts.flattenDiagnosticMessageText(messageText, '\n')}`,
      ),
    ).toEqual([]);
  },
);

test('no public type is any, written or inferred', () => {
  const found = [];
  const seen = new Set();
  const isAny = (type) => Boolean(type.flags & ts.TypeFlags.Any);

  const visitSymbol = (symbol) => {
    const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    target.declarations?.filter(isLibrary).forEach(visit);
  };
  const visit = (node) => {
    if (
      seen.has(node) ||
      ts.isBlock(node) ||
      ts.isDecorator(node) ||
      ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private
    )
      return;
    seen.add(node);
    const isValue =
      ts.isParameter(node) ||
      ts.isPropertyDeclaration(node) ||
      ts.isPropertySignature(node) ||
      ts.isVariableDeclaration(node);
    const signature = ts.isFunctionLike(node) && checker.getSignatureFromDeclaration(node);
    if (
      node.kind === ts.SyntaxKind.AnyKeyword ||
      (isValue && isAny(checker.getTypeAtLocation(node))) ||
      (signature && isAny(signature.getReturnType()))
    ) {
      found.push(placeOf(node.getSourceFile(), node.getStart()));
    }
    const named = ts.isTypeReferenceNode(node)
      ? node.typeName
      : ts.isExpressionWithTypeArguments(node) && node.expression;
    const symbol = named && checker.getSymbolAtLocation(named);
    if (symbol) visitSymbol(symbol);
    ts.forEachChild(node, (child) => void (child !== node.initializer && visit(child)));
  };

  const exported = checker.getExportsOfModule(
    checker.getSymbolAtLocation(program.getSourceFile(resolve('libs/resources/src/index.ts'))),
  );
  exported.forEach(visitSymbol);
  expect([...seen].filter(ts.isClassDeclaration).map(({ name }) => name.text)).toContain('QueryService');
  expect(found).toEqual([]);
});
