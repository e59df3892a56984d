export default {
  testEnvironment: 'node',
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  extensionsToTreatAsEsm: ['.ts'],
  transform: {
    '\\.ts$': [
      'ts-jest',
      {
        useESM: true,
        // Transpile only: `tsc` checks the source, and test/types checks the public types.
        tsconfig: {
          target: 'ES2023',
          module: 'ESNext',
          moduleResolution: 'Bundler',
          isolatedModules: true,
          esModuleInterop: true,
          experimentalDecorators: true,
          emitDecoratorMetadata: true,
          useDefineForClassFields: false,
        },
      },
    ],
  },
  moduleNameMapper: {
    '^nestjs-sequelize-resources$': '<rootDir>/libs/resources/src/index.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  globalSetup: '<rootDir>/test/support/start-server.mjs',
  globalTeardown: '<rootDir>/test/support/stop-server.mjs',
  // A long property run takes as long as it is asked to. This is the longest that a timer can wait.
  testTimeout: process.env.PROPERTY_RUNS ? 2 ** 31 - 1 : 60_000,
  // Tests spend much of their time waiting for PostgreSQL, and each worker holds its own connections.
  maxWorkers: 2,
  // Jest never frees a test file's ES modules, so a worker would grow until its heap is full.
  workerIdleMemoryLimit: '800MB',
  // A closed Sequelize pool leaves its one-second eviction timer running.
  workerGracefulExitTimeout: 2000,
};
