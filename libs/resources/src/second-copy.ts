import { Sequelize } from 'sequelize';

const LOADED = 'nestjs-sequelize-resources:loaded';

/**
 * Two copies of this package read each other's decorators, but Nest takes their services for different classes and
 * reports only that it cannot resolve one. The mark is on Sequelize, so that a test runner that loads every module
 * afresh starts without it.
 */
export function warnOfSecondCopy(): void {
  if (Reflect.hasOwnMetadata(LOADED, Sequelize)) {
    process.emitWarning(
      'nestjs-sequelize-resources is loaded twice: as an ES module and as CommonJS, or from two installs. ' +
        'The services, controllers and ResourceError of one copy are unknown to the other. ' +
        'Load it only with `import` or only with `require`, and check `npm ls nestjs-sequelize-resources`.',
      { code: 'RESOURCES_LOADED_TWICE' },
    );
  }
  Reflect.defineMetadata(LOADED, true, Sequelize);
}
