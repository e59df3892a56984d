export default {
  // Beside what package.json and Jest name: files that are compiled or started by their path.
  entry: [
    'test/**/*.{fault,dataset}.ts',
    'test/**/types/**/*.ts',
    'test/faults/app/*.ts',
    'test/query/time-zone-app.ts',
    'test/released/store.ts',
    'test/shop/typed-client.mts',
    'test/views/boot-process.mjs',
    'scripts/docs-check/given/**/*.ts',
    'scripts/package-check/application/*',
    'scripts/postgres/pglite-process.mjs',
  ],
  project: ['{libs,apps/shop,test,scripts}/**/*.{ts,mts,js,mjs,cjs}'],
  // Their imports lead somewhere only in the project that they are copied to.
  ignore: ['scripts/package-check/{bundled,stock-tests}/*'],
  // An exported signature may name these, and a model is used by the models beside it.
  ignoreExportsUsedInFile: { interface: true, type: true, class: true },
  // These are loaded or run by a name that is computed.
  ignoreDependencies: [
    '@apidevtools/swagger-parser',
    '@arethetypeswrong/cli',
    'openapi-typescript',
    'pg-hstore',
    'publint',
  ],
  ignoreBinaries: ['micromamba', 'pgbouncer'],
  // Its test generates it.
  ignoreUnresolved: ['./shop.mjs'],
};
