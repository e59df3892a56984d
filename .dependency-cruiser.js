// The import rules of docs/architecture.md. In each list, a folder may import only from those before it.
const source = 'libs/resources/src';
const layers = [
  'collections',
  'errors',
  'sequelize',
  'catalog',
  'sql',
  'database',
  'access',
  'query',
  'embed',
  'serializer',
  'views',
  'search',
  'schema',
  'operations',
  'http',
];
const stages = {
  embed: ['state', 'parse', 'match', 'diff', 'prefetch', 'check', 'execute', 'result', 'lone'],
  query: ['filter', 'rules', 'plan', 'load', 'assemble'],
};

const rule = (name, comment, from, to) => ({ name, comment, severity: 'error', from, to });

function oneWay(name, parent, folders) {
  const inAnyOf = (names) => `^${parent}/(${names.join('|')})/`;
  const inAnyFolder = `^${parent}/[^/]+/`;
  return [
    ...folders.map((folder, position) =>
      rule(
        name,
        `In ${parent}, a folder imports only from those before it: ${folders.join(', ')}.`,
        { path: inAnyOf([folder]) },
        { path: inAnyFolder, pathNot: inAnyOf(folders.slice(0, position + 1)) },
      ),
    ),
    rule(
      `unlisted-${name}`,
      'A new folder needs its place in .dependency-cruiser.js and in docs/architecture.md.',
      {},
      { path: inAnyFolder, pathNot: inAnyOf(folders) },
    ),
  ];
}

export default {
  forbidden: [
    rule('cycle', 'Imports may not form a cycle, not even those of types.', {}, { circular: true }),
    rule(
      'unresolved',
      'An import that is not found escapes every other rule.',
      {},
      { couldNotResolve: true },
    ),
    ...oneWay('layer', source, layers),
    ...Object.entries(stages).flatMap(([layer, folders]) => oneWay('stage', `${source}/${layer}`, folders)),
    rule(
      'operations-without-http',
      'Something that is not a request must be able to run an operation.',
      { path: `^${source}/operations/` },
      {
        path: '^(node:)?(https?|http2|net)$|node_modules/(@types/)?(@nestjs/(?!common/)|(express|fastify|qs|rxjs)/)',
      },
    ),
    rule(
      'operations-without-nest',
      "Nest's decorators and responses belong in http. Its types may be named.",
      { path: `^${source}/operations/` },
      { path: 'node_modules/@nestjs/common/', dependencyTypesNot: ['type-only'] },
    ),
    rule(
      'top-level',
      'The module and index.ts put the folders together, so no folder imports them.',
      { path: `^${source}/[^/]+/` },
      { path: `^${source}/[^/]+$` },
    ),
  ],
  options: {
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
    doNotFollow: { path: 'node_modules' },
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'node', 'default'] },
  },
};
