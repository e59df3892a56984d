import { resolve } from 'node:path';
import ts from 'typescript';

// Each file is a program of its own, since exact types hold for all of an application.
test.each(['loose.ts', 'exact.ts'])('%s compiles, but for the lines that must not', (name) => {
  const { options } = ts.getParsedCommandLineOfConfigFile('test/types/tsconfig.json', {}, ts.sys);
  const path = resolve('test/crud/types', name);
  const program = ts.createProgram([path], options);
  const source = program.getSourceFile(path);
  const describe = ({ start, messageText }) =>
    `${source.getLineAndCharacterOfPosition(start).line + 1} ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
  expect(program.getSemanticDiagnostics(source).map(describe)).toEqual([]);
});
