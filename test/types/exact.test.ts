import { resolve } from 'node:path';
import ts from 'typescript';

const { options } = ts.getParsedCommandLineOfConfigFile('test/types/tsconfig.json', {}, ts.sys);
const [queries, large] = ['queries.ts', 'large.ts'].map((name) => resolve('test/types/exact', name));

/** A hundred entities, each with twelve attributes, three to-one relations and three lists, and a query on each. */
function largeSchema() {
  const each = (count, text) => Array.from({ length: count }, (_, index) => text(index)).join('\n');
  return `
    import type { QueryService } from 'nestjs-sequelize-resources';
    import { Model } from 'sequelize-typescript';
    declare const query: QueryService;
    ${each(
      100,
      (entity) => `class E${entity} extends Model {
        ${each(12, (field) => `declare e${entity}f${field}: ${field % 2 ? 'number' : 'string'};`)}
        ${each(3, (step) => `declare one${step}: E${(entity + 1 + step * 7) % 100}; declare many${step}: E${(entity + 99 - step * 7) % 100}[];`)}
      }
      export async function use${entity}(): Promise<number> {
        const rows = await query.find(E${entity}, {
          filter: { e${entity}f1: { gt: 1 } },
          fields: ['e${entity}f1', 'one0.e${(entity + 1) % 100}f1'],
          include: { many1: { include: ['one2.many0'], limit: 3 } },
          aggregates: { total: { sum: 'many0.e${(entity + 99) % 100}f1' } },
          sort: ['-total'],
        });
        return rows[0]!.one0.e${(entity + 1) % 100}f1 + rows[0]!.many1[0]!.one2.many0.length + rows[0]!.total;
      }`,
    )}`;
}

const host = ts.createCompilerHost(options);
host.readFile = (path) => (path === large ? largeSchema() : ts.sys.readFile(path));
const program = ts.createProgram([queries, large], options, host);

function problemsIn(path) {
  const source = program.getSourceFile(path);
  return [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)].map(
    ({ start, messageText }) =>
      `${source.getLineAndCharacterOfPosition(start).line + 1} ${ts.flattenDiagnosticMessageText(messageText, '\n')}`,
  );
}

test('results hold just what was asked for', () => {
  expect(problemsIn(queries)).toEqual([]);
});

test('a hundred entities take the compiler a bounded number of steps', () => {
  const before = program.getInstantiationCount();
  expect(problemsIn(large)).toEqual([]);
  expect(program.getInstantiationCount() - before).toBeLessThan(1_500_000);
});
